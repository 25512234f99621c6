"""Undo the correction of damped growth, to compare an old model with its recorded forecasts.

Formats 1 and 2 recorded forecasts for which a log member's drift was damped before the past was
filtered, so that the level lagged behind the data. `test_growth.py` checks the corrected forecasts
against statsmodels. With the old fault put back, all else must be just as it was recorded.
"""

import copy
from dataclasses import replace


def _lagging(mixture):
    pairs = list(zip(mixture.fits, mixture.tunings, strict=False))
    fits = [
        replace(fit, beta=fit.beta * [t.drift, *[1] * (len(fit.beta) - 1)]) if t.drift < 1 else fit
        for fit, t in pairs
    ]
    return mixture._replace(
        fits=tuple(fits) or mixture.fits,
        tunings=tuple(tuning._replace(drift=1.0) for tuning in mixture.tunings),
        rivals=mixture.rivals and _lagging(mixture.rivals),
    )


def as_released(model, path):
    if not hasattr(model, "_choice") or not {"format1", "format2"} & set(path.parts):
        return model
    model = copy.deepcopy(model)
    model._choice = model._choice._replace(mixture=_lagging(model._choice.mixture))
    return model
