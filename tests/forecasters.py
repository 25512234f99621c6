"""One automatic forecaster of each kind, for the tests that all must pass."""

import pytest

import skarima_select as sk

AUTOMATIC = [sk.RegARIMASelector(), sk.RegARIMAEnsemble()]
ALL = [
    sk.RegARIMA(order=(1, 1, 1)),
    sk.CACFOrderSelector(),
    sk.FICOrderSelector(),
    sk.ARMAX(),
    *AUTOMATIC,
]


def each(forecasters):
    @pytest.fixture(params=forecasters, ids=lambda forecaster: type(forecaster).__name__)
    def fixture(request):
        return request.param.clone()

    return fixture
