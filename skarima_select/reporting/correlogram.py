"""Sample autocorrelations with their bands, as tables and as plots."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from skarima_select.arrays import Vector
from skarima_select.model.diagnostics import autocorrelations, pair_counts, partial_autocorrelations
from skarima_select.model.forecast import innovations
from skarima_select.model.spec import Data, Fit
from skarima_select.reporting.canvas import ACCENT, INK


def residuals_on_grid(fit: Fit, data: Data) -> Vector:
    """Return a fit's residuals in time order, with NaN at the gaps between them."""
    positions, errors, _ = innovations(fit, data)
    values = np.full(positions[-1] - positions[0] + 1, np.nan)
    values[positions - positions[0]] = errors
    return values


def usual_lags(n: int, period: int) -> int:
    """Return the default number of lags: the larger of two seasons and 20, but at most n - 1."""
    return min(max(2 * period, 20), n - 1)


def correlogram(values: Vector, lags: int, coverage: float, partial: bool) -> pd.DataFrame:
    """Return the ACF or PACF by lag, with its band under the hypothesis of a lower order.

    The ACF's band at lag k is Bartlett's, for an MA(k - 1). The PACF's is that for an AR(k - 1).
    """
    found, variances = autocorrelations(values, lags), 1 / pair_counts(values, lags)
    seen = pair_counts(values, lags) > np.arange(1, lags + 1)
    if not partial:
        variances *= 1 + 2 * (np.cumsum(found**2) - found**2)
    found, margins = np.where(seen, found, np.nan), ndtri((1 + coverage) / 2) * np.sqrt(variances)
    name, found = ("pacf", partial_autocorrelations(found)) if partial else ("acf", found)
    index = pd.RangeIndex(1, lags + 1, name="lag")
    return pd.DataFrame({name: found, "lower": -margins, "upper": margins}, index)


def draw_correlogram(ax: Any, table: pd.DataFrame) -> None:
    """Draw a spike for each lag, over the shaded band."""
    lags, (values, lower, upper) = table.index.to_numpy(), table.to_numpy().T
    ax.axhline(0, color=INK, linewidth=0.6)
    ax.fill_between(lags, lower, upper, step="mid", color=ACCENT, alpha=0.15, linewidth=0)
    ax.vlines(lags, 0, values, color=ACCENT, linewidth=2)
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.set_title(str(table.columns[0]).upper(), loc="left")
    ax.set_xlabel("lag")
