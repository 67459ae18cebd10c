import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "agg"

import pytest
from hypothesis import settings

import eibif

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")


@pytest.fixture(scope="session")
def network_line():
    return eibif.diagram(eibif.ei_network(), {"J_EI": (0, 30)})


@pytest.fixture(scope="session")
def network_plane():
    return eibif.diagram(eibif.ei_network(), {"eta_I": (-10, 2), "eta_E": (0, 2)})
