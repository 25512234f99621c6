"""The table of diagnostic tests, with remarks on the roots."""

import contextlib
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from skarima_select.evaluation.lagrange_multiplier import score_test
from skarima_select.exceptions import InputError
from skarima_select.model.diagnostics import (
    TestResult,
    default_lags,
    inverse_roots,
    jarque_bera,
    portmanteau,
)
from skarima_select.model.forecast import innovations
from skarima_select.model.spec import Data, Factor, Fit

_LEVEL = 0.05
_NEAR_CIRCLE, _NEAR_EACH_OTHER = 0.97, 0.1


def _tests(fit: Fit, data: Data, period: int, lags: int | None) -> Iterator[tuple[TestResult, str]]:
    """Yield each test that the data allow, with a remark on what its rejection means."""
    errors, n_arma = innovations(fit, data).errors / fit.sigma, fit.spec.n_estimated
    if errors.std() < 0.01:
        return
    usual = default_lags(len(errors), period, n_arma)
    for corrected in (True, False) if lags is not None or usual < len(errors) else ():
        test = portmanteau(errors, lags or usual, n_arma, corrected)
        yield test, "The residuals are autocorrelated."
    seasons = sorted({1, period, *(f.period for f in fit.spec.factors)})
    for s, (side, p) in itertools.product(seasons, (("AR", 1), ("MA", 0))):
        term = f"{side} term" if s == 1 else f"seasonal {side} term at {s}"
        with contextlib.suppress(InputError):  # too few residuals for this one
            test = score_test(f"Score, one more {term}", fit, data, [Factor(p, 0, 1 - p, s)])
            yield test, f"Try one more {term}."
    meaning = "The residuals are not normal: look for outliers, or bootstrap the intervals."
    yield jarque_bera(errors), meaning


def root_remarks(fit: Fit) -> Iterator[tuple[str, str]]:
    """Yield a title and a remark for roots near the unit circle, or that nearly cancel."""
    for period, ar, ma in inverse_roots(fit):
        kind, order = ("", "d") if period == 1 else ("seasonal ", "D")
        advice = {"AR": f"consider raising {order}", "MA": "y may be over-differenced"}
        for side, roots in ("AR", ar), ("MA", ma):
            if (size := np.abs(roots).max(initial=0)) > _NEAR_CIRCLE:
                remark = f"An inverse root of size {size:.3f} is near the unit circle"
                yield f"{kind}{side} root", f"{remark}: {advice[side]}."
        if (gap := np.abs(ar[:, None] - ma).min(initial=np.inf)) < _NEAR_EACH_OTHER:
            remark = f"Two inverse roots {gap:.3f} apart nearly cancel"
            yield f"{kind}AR and MA roots", f"{remark}: lower both orders."


def diagnosis(fit: Fit, data: Data, period: int, lags: int | None) -> pd.DataFrame:
    """Return a table with a row for each test, and then one for each remark on the roots."""
    rows: dict[str, tuple[Any, ...]] = {
        test.name: (*test[1:], meaning if test.pvalue < _LEVEL else "")
        for test, meaning in _tests(fit, data, period, lags)
    }
    if not rows:
        rows["residuals"] = (np.nan, None, np.nan, "The fit is exact, so there is nothing to test.")
    rows |= {title: (np.nan, None, np.nan, remark) for title, remark in root_remarks(fit)}
    table = pd.DataFrame(rows.values(), list(rows), ["statistic", "df", "pvalue", "remark"])
    return table.astype({"df": "Int64"})
