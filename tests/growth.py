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
    readings = [
        r._replace(members=tuple(map(_lagging_member, r.members))) for r in mixture.readings
    ]
    calibration = mixture.calibration and _lagging(mixture.calibration)
    return mixture._replace(readings=tuple(readings), calibration=calibration)


def as_released(model, path):
    if not hasattr(model, "_choice") or not {"format1", "format2"} & set(path.parts):
        return model
    model = copy.deepcopy(model)
    model._choice = model._choice._replace(mixture=_lagging(model._choice.mixture))
    return model
