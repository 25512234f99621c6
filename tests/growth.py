"""Undo the correction of damped growth, to compare an old model with its recorded forecasts.

Formats 1 and 2 recorded forecasts for which a log member's drift was damped before the past was
filtered, so that the level lagged behind the data. `test_growth.py` checks the corrected forecasts
against statsmodels. With the old fault put back, all else must be just as it was recorded.
"""

import copy
from dataclasses import replace


def _lagging_member(member):
    if not hasattr(member, "tuning") or member.tuning.drift == 1:
        return member
    beta = member.fit.beta.copy()
    beta[0] *= member.tuning.drift
    fit, tuning = replace(member.fit, beta=beta), member.tuning._replace(drift=1.0)
    return replace(member, fit=fit, tuning=tuning)


def _lagging(mixture):
    components = [
        r._replace(members=tuple(map(_lagging_member, r.members))) for r in mixture.components
    ]
    calibration = mixture.calibration and _lagging(mixture.calibration)
    return mixture._replace(components=tuple(components), calibration=calibration)


def as_released(model, path):
    if not hasattr(model, "_fitted_model") or not {"format1", "format2"} & set(path.parts):
        return model
    model = copy.deepcopy(model)
    fitted = model._fitted_model
    choice = fitted.choice._replace(mixture=_lagging(fitted.mixture))
    model._fitted_model = fitted._replace(choice=choice)
    return model
