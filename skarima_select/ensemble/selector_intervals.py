"""Calibrate the intervals of one selected model against those of an ensemble."""

from dataclasses import replace

from skarima_select.ensemble.combination import combine
from skarima_select.ensemble.task import EnsembleOptions, FitTask
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.spec import Data
from skarima_select.selection.outliers import outliers_in
from skarima_select.selection.patterns.calendar import calendar_patterns_in
from skarima_select.selection.space import Space


def calibrated(space: Space, mixture: Mixture, data: Data) -> Mixture:
    """Return the model with an ensemble on the same regressors, to set its intervals' width."""
    spec = mixture.only.spec
    space = replace(
        space.narrowed(spec.columns),
        groups=(),
        terms=outliers_in(spec),
        patterns=space.patterns or calendar_patterns_in(spec.terms),
        transforms=(None, 0.0) if spec.box_cox is None else (spec.box_cox,),
        max_p=min(space.max_p, 3),
        max_q=min(space.max_q, 2),
        max_P=min(space.max_P, 1),
        max_Q=min(space.max_Q, 1),
    )
    ensemble = combine(FitTask(space, data, EnsembleOptions(robust=False, discrete=False))).mixture
    return mixture._replace(calibration=ensemble._replace(exog_range=None))
