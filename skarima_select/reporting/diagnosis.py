"""The table of diagnostic tests, with remarks on the roots."""

import contextlib
import itertools
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd

from skarima_select.evaluation.lagrange_multiplier import score_test
from skarima_select.exceptions import InputError
from skarima_select.model.diagnostics import (
    NEAR_UNIT_ROOT,
    TestResult,
    default_lags,
    inverse_roots,
    jarque_bera,
    portmanteau,
)
from skarima_select.model.forecast import innovations
from skarima_select.model.spec import Data, Factor, Fit

_LEVEL = 0.05
_NEAR_EACH_OTHER = 0.1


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


def _meaning(side: str, root: complex, factor: Factor, chosen: Collection[str]) -> str:
    """Return what a root near the unit circle means. Only one near 1 concerns differencing."""
    order = "d" if factor.period == 1 else "D"
    if abs(root - 1) > _NEAR_EACH_OTHER:
        return "y has a persistent cycle" if side == "AR" else "standard errors are unreliable"
    if side == "AR" and order in chosen:
        return "shocks fade slowly, but the search preferred this to a further difference"
    if side == "AR":
        return f"consider raising {order}"
    if order in chosen and factor.d:
        return f"the {'trend' if order == 'd' else 'seasonal pattern'} is nearly fixed"
    return "y may be over-differenced"


def root_remarks(fit: Fit, chosen: Collection[str]) -> Iterator[tuple[str, str]]:
    """Yield a title and a remark for roots near the unit circle, or that nearly cancel."""
    for factor, (period, ar, ma) in zip(fit.spec.factors, inverse_roots(fit), strict=True):
        kind = "" if period == 1 else "seasonal "
        for side, roots in ("AR", ar), ("MA", ma):
            if len(near := roots[np.abs(roots) > NEAR_UNIT_ROOT]):
                root = near[np.argmax(near.real)]
                remark = f"An inverse root of size {abs(root):.3f} is near the unit circle"
                yield f"{kind}{side} root", f"{remark}: {_meaning(side, root, factor, chosen)}."
        if (gap := np.abs(ar[:, None] - ma).min(initial=np.inf)) < _NEAR_EACH_OTHER:
            remark = f"Two inverse roots {gap:.3f} apart nearly cancel"
            yield f"{kind}AR and MA roots", f"{remark}: lower both orders."


def diagnosis(
    fit: Fit, data: Data, period: int, lags: int | None, chosen: Collection[str] = ()
) -> pd.DataFrame:
    """Return a table with a row for each test, and then one for each remark on the roots.

    `chosen` lists those of "d" and "D" that a search chose, and so needs no advice on.
    """
    rows: dict[str, tuple[Any, ...]] = {
        test.name: (*test[1:], meaning if test.pvalue < _LEVEL else "")
        for test, meaning in _tests(fit, data, period, lags)
    }
    if not rows:
        rows["residuals"] = (np.nan, None, np.nan, "The fit is exact, so there is nothing to test.")
    rows |= {title: (np.nan, None, np.nan, text) for title, text in root_remarks(fit, chosen)}
    table = pd.DataFrame(rows.values(), list(rows), ["statistic", "df", "pvalue", "remark"])
    return table.astype({"df": "Int64"})
