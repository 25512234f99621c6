"""Hold regression coefficients to given signs. One with the wrong sign is best at zero."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from skarima_select.model.estimate import refine
from skarima_select.model.inference import lengths, regression_root
from skarima_select.model.spec import Data, Fit


def wrong_signs(fit: Fit, signs: Mapping[int, int]) -> list[int]:
    """Return the columns whose coefficients have the wrong sign."""
    pairs = zip(fit.spec.columns, fit.beta[int(fit.spec.constant) :].tolist(), strict=False)
    return [column for column, slope in pairs if slope * signs.get(column, 0) < 0]


def worst_sign(fit: Fit, data: Data, signs: Mapping[int, int]) -> int | None:
    """Return the column whose coefficient has the wrong sign by most standard errors, if any."""
    if len(wrong := wrong_signs(fit, signs)) < 2:
        return next(iter(wrong), None)
    ratios = np.abs(fit.beta) / (lengths(regression_root(fit, data)) + 1e-300)
    return max(wrong, key=lambda c: ratios[fit.spec.constant + fit.spec.columns.index(c)])


def with_signs(fit: Fit, data: Data, signs: Mapping[int, int]) -> Fit:
    """Drop the columns with wrong signs one at a time, and estimate the rest again."""
    while signs and (worst := worst_sign(fit, data, signs)) is not None:
        columns = tuple(column for column in fit.spec.columns if column != worst)
        fit = refine(replace(fit, spec=fit.spec._replace(columns=columns)), data)
    return fit
