"""The prewhitened cross-correlations by which Box and Jenkins identify a transfer function."""

import re
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from skarima_select.arrays import Vector
from skarima_select.estimators.regarima import RegARIMA
from skarima_select.estimators.selector import RegARIMASelector
from skarima_select.exceptions import InputError, collect_warnings
from skarima_select.inputs import arguments, tidy
from skarima_select.inputs.sample import read_sample
from skarima_select.model.estimate import fit_at
from skarima_select.model.forecast import innovations
from skarima_select.model.problem import prepare
from skarima_select.model.spec import Data, Fit, Spec
from skarima_select.reporting.canvas import axes
from skarima_select.reporting.correlogram import draw_correlogram, usual_lags

_FEWEST = 8


def _paired(x: Any, y: Any) -> pd.DataFrame:
    """Return x and y on the times that both span. They are matched by label, or else by row."""
    series = {}
    for name, given in ("x", x), ("y", y):
        try:
            series[name] = tidy.one_series(tidy.tidy_y(given))
        except InputError as error:
            raise type(error)(re.sub(r"\by\b", name, str(error))) from error
    if tidy.is_unlabelled(x) or tidy.is_unlabelled(y):
        if len(x) != len(y):
            raise InputError(f"x has {len(x)} values and y has {len(y)}. Give as many of each.")
        index = series["y" if tidy.is_unlabelled(x) else "x"].index
        series = {name: one.set_axis(index) for name, one in series.items()}
    both = pd.concat(series, axis=1, join="inner")
    if len(both.dropna()) < _FEWEST:
        kinds = " and ".join(dict.fromkeys(str(one.index.dtype) for one in series.values()))
        raise InputError(
            f"x and y share {len(both.dropna())} times, with labels of type {kinds}. Give at least "
            f"{_FEWEST}, with labels of one type."
        )
    for name in (name for name in both if both[name].nunique() < 2):
        raise InputError(
            f"{name} does not vary, so it has no correlations. Give a series that does."
        )
    return both


def _whitened(model: Fit, values: Vector, like: Data) -> Vector:
    """Pass a series through another's ARIMA filter, and centre it. The result is NaN at gaps."""
    spec, data = model.spec, like._replace(y=values)
    spec = Spec(spec.factors, spec.unit_roots < 2, terms=spec.terms)
    fit = fit_at(prepare(spec, data), spec.factors, model.arma)
    positions, errors, _ = innovations(fit, data)
    found = np.full(len(values), np.nan)
    found[positions] = errors - errors.mean()
    return found


def ccf(
    x: Any,
    y: Any,
    lags: int | None = None,
    *,
    order: Any = None,
    seasonal_order: Any = None,
    coverage: float = 0.95,
) -> pd.DataFrame:
    """Return the cross-correlations of an input x and an output y, after prewhitening.

    Both pass through the ARIMA filter that turns x into white noise. Without that, their own
    autocorrelation would smear the picture. The first lag outside the band is the delay.

    Parameters
    ----------
    x, y : Series or array
        They are matched by label or, if either has none, by row. NaN is a gap.
    lags : int, optional
        The last lag on each side; by default two seasons or twenty.
    order, seasonal_order : optional
        The model of x, as for `RegARIMA`. By default `RegARIMASelector` chooses it by BIC.
        `order=(0, 0, 0)` gives the plain cross-correlations.
    coverage : float
        The probability that the band covers, if x and y are unrelated.

    Returns
    -------
    DataFrame
        By lag k, `ccf`, the correlation of x[t] with y[t + k]; the `lower` and `upper` ends of the
        band; and `response`, a first estimate of the impulse response. So x leads at positive
        lags, and correlation at negative ones points to feedback from y.

    References
    ----------
    .. [1] Box, G. E. P. and Jenkins, G. M. (1976). Time Series Analysis, Forecasting and Control,
       revised edition, section 11.2. Holden-Day, San Francisco.
    """
    both, level = _paired(x, y), arguments.level(coverage)
    given = {"order": order, "seasonal_order": seasonal_order}
    given = {name: value for name, value in given.items() if value is not None}
    with collect_warnings():  # They would concern forecasts of x.
        model = (RegARIMA(**given) if given else RegARIMASelector(criterion="bic")).fit(both.x)
        sample = model.fitted_model().sample
        other = read_sample(both.y, None, timeline=sample.timeline)._replace(grid=sample.grid)
    fit, data = model.fitted_model().heaviest()
    a, b = (_whitened(fit, one, data) for one in (data.y, other.data().y))
    n = len(a)
    most = usual_lags(n // 2, model.fitted_model().period) if lags is None else lags
    most = arguments.whole("lags", most, 1, n - 1)
    sizes = [np.abs(np.nan_to_num(one)).max() or 1.0 for one in (a, b)]
    a, b, steps = a / sizes[0], b / sizes[1], range(-most, most + 1)
    products = [a[max(-k, 0) : n - max(k, 0)] * b[max(k, 0) : n + min(k, 0)] for k in steps]
    # As for the ACF, the divisor is n, less the pairs that are lost to gaps.
    counts = np.maximum([np.isfinite(one).sum() for one in products] + np.abs(steps), 1)
    spreads = [np.nanstd(one) or 1.0 for one in (a, b)]
    found = np.array([np.nansum(one) for one in products]) / counts / (spreads[0] * spreads[1])
    margins = ndtri((1 + level) / 2) / np.sqrt(counts)
    response = found * (spreads[1] * sizes[1]) / (spreads[0] * sizes[0])
    table = {"ccf": found, "lower": -margins, "upper": margins, "response": response}
    return pd.DataFrame(table, pd.RangeIndex(-most, most + 1, name="lag"))


def plot_ccf(x: Any, y: Any, lags: int | None = None, *, ax: Any = None, **options: Any) -> Any:
    """Plot `stats.ccf` with its band, and return the axes. The `options` go to that function."""
    table, ax = ccf(x, y, lags, **options), axes(ax, (8, 3.5))
    draw_correlogram(ax, table[["ccf", "lower", "upper"]])
    ax.set_xlabel("lag, positive where x leads y")
    return ax
