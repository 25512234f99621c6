"""Build the ensemble from the kinds of member that suit the data, and bring it up to date."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Vector
from skarima_select.model.forecasting.guards import Reach
from skarima_select.model.forecasting.member import as_members
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.forecasting.shocks import Shock, Shocks
from skarima_select.model.problem import design, observed_span
from skarima_select.model.spec import Data, Fit
from skarima_select.selection.ensemble import blending
from skarima_select.selection.ensemble.cycles import Cycles
from skarima_select.selection.ensemble.robust import WINDOW, Rules, find_shocks
from skarima_select.selection.ensemble.shrinkage import ShrinkageFit
from skarima_select.selection.ensemble.sparse import SparseFit, average_sparse, is_sparse
from skarima_select.selection.ensemble.weighting import TEMPERATURE
from skarima_select.selection.outliers import outliers_in
from skarima_select.selection.space import SHORT, Space
from skarima_select.selection.table import Choice

STRICT = Rules(critical=7.0, least=0.2)
"""Around a regression, only a large and clear shock is taken out. Such series have heavy tails
of their own, and their members already discount wild values."""


class Kinds(NamedTuple):
    """Whether the ensemble may use shrinkage members, and whether it takes shocks out first."""

    shrinkage: bool
    robust: bool


def _expected(mixture: Mixture, data: Data) -> Vector:
    """What the heaviest member's regression gives for the latest values of y."""
    lead = next((fit for fit in mixture.fits if isinstance(fit, ShrinkageFit)), mixture.fits[0])
    stop, expected = observed_span(data.y)[1], np.full(len(data.y), np.nan)
    start = max(stop - WINDOW, 0)
    if isinstance(lead, ShrinkageFit):
        z = lead.regression(data, start, stop)
    else:
        assert isinstance(lead, Fit)
        z = lead.beta @ design(lead.spec, data, start, stop)[:-1]
    scale = as_members([lead])[0].scale
    with np.errstate(invalid="ignore"):
        level = np.nanmedian(scale.forward(data.y[start:stop]) - z)
    expected[start:stop] = scale.inverse(z + level)
    return expected


def _needs_regression(space: Space) -> bool:
    """Whether a value can only be called wild once regressors or long seasons are allowed for."""
    return bool(space.columns) or len(space.periods) > 1 or max(space.periods, default=1) > SHORT


def _unrepeated(shocks: Shocks | None, period: int) -> Shocks | None:
    """Without the wild values that recur at one time of the season, and so are a new pattern."""
    if shocks is None or period < 2:
        return shocks

    def peaks(shock: Shock) -> list[tuple[int, float]]:
        """The places and sizes of its large values. A run may also hold the calm ones between."""
        sizes = np.array(shock.sizes)
        large = np.flatnonzero(2 * np.abs(sizes) > np.abs(sizes).max())
        brief = shock.kind == "AO" and 2 * len(large) <= period
        return [(shock.position + i, sizes[i]) for i in large.tolist()] * brief

    every = [peak for shock in shocks.found for peak in peaks(shock)]

    def recurs(shock: Shock) -> bool:
        for at, size in peaks(shock):
            apart = [
                abs(at - i)
                for i, other in every
                if (at - i) % period == 0 and abs(other - size) <= abs(size) / 4
            ]
            if period in apart or len(apart) > 2:
                return True
        return False

    kept = tuple(shock for shock in shocks.found if not recurs(shock))
    return shocks._replace(found=kept) if kept else None


def _unrecovered(shocks: Shocks, residuals: Vector) -> Shocks:
    """Without the shocks up to a shift that only brought y back to its earlier level."""
    starts = [shock.position for shock in shocks.found if shock.kind == "LS"]
    first = shocks.found[0].position
    if not starts or starts[-1] == first or np.isnan(residuals[:first]).all():
        return shocks
    before, during, after = map(np.nanmedian, np.split(residuals, [first, starts[-1]]))
    previous = np.nanmedian(
        residuals[max(s.position for s in shocks.found if s.position < starts[-1]) : starts[-1]]
    )
    if abs(after - before) > max(abs(during - before), abs(previous - before)) / 3:
        return shocks
    return shocks._replace(found=tuple(s for s in shocks.found if s.position > starts[-1]))


def shocks_in(space: Space, data: Data, mixture: Mixture | None) -> Shocks | None:
    """The shocks in y, given a mixture if the series needs one."""
    cycles = Cycles.of(space.periods, len(data.y))
    period = cycles.short or next((int(p) for p in space.periods if p <= SHORT and p % 1 == 0), 0)
    patience = cycles.short if cycles.week or period >= SHORT else 2 if period in (5, 7) else 1
    if mixture is None or not _needs_regression(space):
        return _unrepeated(find_shocks(data.y, period, Rules(patience=max(patience, 1))), period)
    expected = _expected(mixture, data)
    shocks = find_shocks(data.y, period, STRICT._replace(patience=patience), expected)
    if (shocks := _unrepeated(shocks, period)) is None:
        return None
    shocks = _unrecovered(shocks, data.y - expected)
    oldest = shocks.stop - cycles.horizon  # the short windows deal with older ones
    recent = tuple(shock for shock in shocks.found if shock.position + len(shock.sizes) > oldest)
    return shocks._replace(found=recent, widening=1.0) if recent else None


def _around_shocks(space: Space, data: Data, fit: Callable[[Data], Choice]) -> Choice:
    """Fit to y without its shocks."""
    first = fit(data) if _needs_regression(space) else None
    shocks = (
        None if first and space.budget.spent() else shocks_in(space, data, first and first.mixture)
    )
    if shocks is None:
        return first or fit(data)
    resistant = first is not None and not any(isinstance(one, Fit) for one in first.mixture.fits)
    if first is not None and resistant and all(shock.kind != "LS" for shock in shocks.found):
        choice = first  # Huber's weights have done it
    else:
        choice = fit(shocks.removed(data))
    return choice._replace(mixture=choice.mixture._replace(shocks=shocks))


def _finished(choice: Choice, data: Data, robust: bool) -> Choice:
    columns = choice.mixture.columns
    mixture = choice.mixture._replace(reach=Reach.of(data, columns) if columns else None)
    return choice._replace(mixture=mixture, details={**choice.details, "robust": robust})


def build_ensemble(space: Space, data: Data, kinds: Kinds) -> Choice:
    """Choose and fit the members."""

    def fit(data: Data) -> Choice:
        return blending.blend_all(space, data, kinds.shrinkage)

    if is_sparse(space, data):
        return _finished(average_sparse(space, data), data, kinds.robust)
    return _finished(
        _around_shocks(space, data, fit) if kinds.robust else fit(data), data, kinds.robust
    )


def reestimate(space: Space, choice: Choice, data: Data, warm: bool) -> Mixture:
    """Estimate and weigh the same kinds of member on other data, looking for shocks afresh."""
    mixture, robust = choice.mixture, choice.details.get("robust", False)
    space = space.without(set(space.regressors).difference(mixture.columns))
    if isinstance(mixture.fits[0], SparseFit):
        return build_ensemble(space, data, Kinds(True, robust)).mixture

    def fit(data: Data) -> Choice:
        temperature = choice.details.get("temperature", TEMPERATURE)
        return Choice(blending.reestimate(space, mixture, data, temperature, warm))

    return _finished(
        _around_shocks(space, data, fit) if robust else fit(data), data, robust
    ).mixture


def with_new_shocks(space: Space, mixture: Mixture, data: Data) -> Mixture:
    """The same members, with the shocks in the values that have arrived since they were fitted.

    Shocks that were over stay as they were, since the members were fitted without them.
    """
    if isinstance(mixture.fits[0], SparseFit):
        return mixture
    old = mixture.shocks or Shocks((), True, 0)
    settled = old._replace(
        found=tuple(
            s
            for s in old.found
            if not s.outcomes or (s.outcomes[0][1] == 1 == len(s.outcomes) and s.kind == "LS")
        ),
        stop=len(data.y),
    )
    found = shocks_in(space, settled.removed(data), mixture)
    if found is None or (settled.found and found.log != settled.log):
        return mixture._replace(shocks=settled if settled.found else None)
    return mixture._replace(
        shocks=found._replace(found=(*settled.found, *found.found), widening=old.widening)
    )


def with_rivals(space: Space, mixture: Mixture, data: Data) -> Mixture:
    """A chosen model, with an ensemble on the same regressors to set the width of its intervals."""
    spec = mixture.only.spec
    space = replace(
        space.narrowed(spec.columns),
        groups=(),
        terms=outliers_in(spec),
        transforms=(None, 0.0) if spec.box_cox is None else (spec.box_cox,),
        max_p=min(space.max_p, 3),
        max_q=min(space.max_q, 2),
        max_P=min(space.max_P, 1),
        max_Q=min(space.max_Q, 1),
    )
    return mixture._replace(rivals=blending.blend_all(space, data, True).mixture)
