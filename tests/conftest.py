import os
import signal

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "agg"

import pytest
from hypothesis import settings

import eibif
from continuation.compiler.precompile import prepare
from continuation.curves.kernels import FOR_DIAGRAMS

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--thorough", action="store_true", help="also run the tests that are marked so"
    )


def pytest_collection_modifyitems(config, items):
    if not config.getoption("thorough"):
        left_out = [item for item in items if item.get_closest_marker("thorough")]
        config.hook.pytest_deselected(items=left_out)
        items[:] = [item for item in items if item not in left_out]


def pytest_configure(config):
    """Compile once, on all cores. After that the workers keep to one core each."""
    if hasattr(config, "workerinput"):
        os.environ["OMP_NUM_THREADS"] = "1"
    else:
        # A background job ignores Ctrl-C, and so would the processes that are to get one.
        signal.signal(signal.SIGINT, signal.default_int_handler)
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
