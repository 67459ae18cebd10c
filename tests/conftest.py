import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "agg"

import pytest
from hypothesis import settings

import eibif
from continuation.curves.kernels import FOR_DIAGRAMS
from continuation.numerics.precompile import prepare

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """Compile once, on all cores. After that the workers keep to one core each."""
    if hasattr(config, "workerinput"):
        os.environ["OMP_NUM_THREADS"] = "1"
    else:
        prepare(FOR_DIAGRAMS)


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
