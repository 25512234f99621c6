"""The tables of a single model's smoothed values and residuals, labelled by time."""

import numpy as np
import pandas as pd

from skarima_select.fitted.model import FittedModel
from skarima_select.model import boxcox
from skarima_select.model.forecast import innovations
from skarima_select.model.inference import regression_root
from skarima_select.model.interpolation import COMPONENTS, interpolate


def smoothed_table(model: FittedModel) -> pd.DataFrame:
    """Return y with its gaps filled, its standard errors, and any structural components."""
    (fit, data), sample, mixture = model.heaviest(), model.sample, model.mixture
    root = regression_root(fit, data) if model.fitter.regression_uncertainty else None
    at, given = sample.to_core(np.arange(sample.stop)), sample.series()
    means, errors = (rows[:, at] for rows in interpolate(fit, data, root))
    scale, shut = mixture.heaviest.member.scale, sample.closed(mixture.closures)[: sample.stop]
    filled = np.where(shut, 0.0, np.clip(scale.inverse(means[0]), mixture.floor, mixture.ceiling))
    spread = errors[0]
    if not scale.is_identity:
        spread = (scale.inverse(means[0] + spread) - scale.inverse(means[0] - spread)) / 2
    y = given.where(given.notna(), filled)
    table = {"y": y, "stderr": np.where(given.notna() | shut, 0.0, spread)}
    means[1:2] += boxcox.offset(fit.spec.box_cox, fit.pivot)
    for name, mean, error in zip(COMPONENTS, means[1:], errors[1:], strict=False):
        table |= {name: mean, f"{name}_stderr": error}
    if "season" in table:
        table["adjusted"] = scale.inverse(means[0] - table["season"])
    return pd.DataFrame(table, given.index)


def residual_series(model: FittedModel, standardized: bool) -> pd.Series:
    """Return the one-step errors on the model's scale, with NaN where there is none."""
    (fit, data), sample = model.heaviest(), model.sample
    positions, errors, variances = innovations(fit, data)
    values = np.full(len(data.y), np.nan)
    values[positions] = errors / fit.sigma if standardized else errors * np.sqrt(variances)
    at = sample.to_core(np.arange(sample.stop))
    return pd.Series(values[at], sample.series().index, name="residual")
