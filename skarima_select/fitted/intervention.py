"""From the arguments of a forecaster's `intervention` to its report."""

from typing import Any

import numpy as np

from skarima_select.evaluation.intervention import KINDS, fit_intervention
from skarima_select.exceptions import InputError
from skarima_select.fitted.model import FittedModel
from skarima_select.inputs import arguments
from skarima_select.model import boxcox
from skarima_select.model.interpolation import interpolate
from skarima_select.regressors.terms import Outlier
from skarima_select.reporting.intervention import Intervention
from skarima_select.reporting.naming import model_name

_BOOTSTRAP, _LONG = 499, 2000


def _position(model: FittedModel, time: Any) -> int:
    """Return the position of a time that has an observed y before it, and one at or after it."""
    sample = model.sample
    position, seen = sample.timeline.position(time, "time"), np.flatnonzero(sample.series().notna())
    if not seen[0] < position <= seen[-1]:
        first, last = (sample.timeline.label(int(at)) for at in (seen[0] + 1, seen[-1]))
        raise InputError(f"time is {time!r}. Give one from {first} to {last}.")
    return position


def _draws(n_boot: Any, coverage: float, n: int) -> int:
    """Return the number of bootstrap samples, which must be enough for the coverage."""
    least = round(1 / (1 - coverage)) - 1
    if n_boot is None:
        return max(_BOOTSTRAP, least) if n <= _LONG else 0
    if 0 < (count := arguments.whole("n_boot", n_boot, 0, 100_000)) < least:
        raise InputError(f"n_boot is {count}. Give 0, or at least {least} for this coverage.")
    return count


def intervention_report(
    model: FittedModel, time: Any, kind: Any, decay: Any, coverage: float, n_boot: Any, seed: Any
) -> Intervention:
    """Check the arguments, refit the model with the intervention, and label the result."""
    kind, (base, data), sample = (
        arguments.one_of("kind", kind, KINDS),
        model.heaviest(),
        model.sample,
    )
    if decay is not None and not (kind == "decay" and arguments.is_number(decay) and 0 < decay < 1):
        raise InputError(f"decay is {decay!r}. Give a fraction such as 0.7, with kind='decay'.")
    position, at = _position(model, time), sample.to_core(np.arange(sample.stop))
    found = fit_intervention(
        base,
        data,
        Outlier(KINDS[kind], int(at[position]), decay or 0.0),
        estimate_decay=kind == "decay" and decay is None,
        covariance=model.fitter.chosen_covariance(),
        n_boot=_draws(n_boot, coverage, base.nobs),
        rng=arguments.generator(seed),
    )
    if found is None:
        raise InputError(
            f"A {kind} at {sample.timeline.label(position)} cannot be estimated: y is missing "
            "there, or the model already describes it. Fit without any column of X that does."
        )
    fit, y = found.fit, sample.series()
    shut = sample.closed(model.mixture.closures)[: sample.stop]
    if y.isna().any():
        filled = boxcox.inverse(interpolate(fit, found.data).means[0], fit.spec.box_cox, fit.pivot)
        y = y.where(y.notna(), np.where(shut, 0.0, filled[at]))
    name = model_name(base.spec._replace(terms=fit.spec.terms), sample.labels())
    name += ", with rational lags" * bool(fit.spec.filters) + ", structural" * fit.spec.structural
    observed = sample.series().notna().to_numpy()
    return Intervention(kind, y.index[position], coverage, found, y, at, ~shut, observed, name)
