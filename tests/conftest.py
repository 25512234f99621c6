import matplotlib
import pytest
from hypothesis import HealthCheck, settings
from sktime.datasets import load_airline, load_uschange

from skarima_select.ensemble import registry
from tests.forecasters import ALL, AUTOMATIC, each

forecaster = each(ALL)
automatic = each(AUTOMATIC)

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def airline():
    return load_airline()


@pytest.fixture
def uschange():
    return load_uschange()


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


def pytest_collection_modifyitems(items):
    """One test compiles its own kernels, so it runs while another worker fills the usual cache."""
    items.sort(key=lambda item: item.name != "test_kernels_stay_inside_their_arrays")


@pytest.fixture(autouse=True)
def _restore_registry():
    """A family or a detector that one test registers must not reach the next."""
    before = registry.registered()
    yield
    registry.install(*before)
