"""The distribution of y that a mixture predicts, and paths from it."""

import numpy as np
from scipy.special import ndtri

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.model.forecasting.bounds import Support
from skarima_select.model.forecasting.distributions import (
    Continuous,
    Discrete,
    Mixed,
    Predictive,
    ZeroInflated,
)
from skarima_select.model.forecasting.member import Draw, Request
from skarima_select.model.forecasting.mixture import Mixture, MixtureComponent
from skarima_select.model.forecasting.pieces import (
    Adjustment,
    Atoms,
    Normal,
    Piece,
    adjusted,
    adjusted_paths,
)
from skarima_select.model.forecasting.uncertain_exog import (
    paths_with_exog_uncertainty,
    with_exog_uncertainty,
)
from skarima_select.model.spec import Data

# A calibrated model matches the width of this central interval of its ensemble.
_MATCHED = 0.95


def _widening(ensemble: Mixture, data: Data, positions: Integers) -> Adjustment:
    """Return the adjustment that widens one model's intervals to match an ensemble's.

    The variance becomes the ensemble's, plus the squared distance between the two medians. So it
    allows for the error of the estimates, and for the model having been selected.
    """
    levels = [(1 - _MATCHED) / 2, 0.5, (1 + _MATCHED) / 2]
    values = predictive(ensemble, data, positions).quantiles(levels)

    def widen(own: Normal) -> list[Normal]:
        least = -np.inf if own.scale.power is None else 1e-3 * own.medians
        low, middle, high = own.scale.forward(np.maximum(values, least))
        spread = np.hypot((high - low) / (2 * ndtri(levels[2])), middle - own.means)
        return [own._replace(deviations=np.fmax(spread, own.deviations))]

    return widen


def _adjustments(
    mixture: Mixture, component: MixtureComponent, data: Data, positions: Integers, request: Request
) -> list[Adjustment]:
    found = list(component.adjustments(data, positions))
    if mixture.calibration is not None and request.spread:
        found.append(_widening(mixture.calibration, data, positions))
    return found


def predictive(
    mixture: Mixture, data: Data, positions: Integers, request: Request | None = None
) -> Predictive:
    """Return the distribution of y at some rising positions."""
    request, visible, pieces = request or Request(), mixture.visible(data), []
    zero = mixture.zero_probabilities(data, positions)
    unsure = np.where(zero < 1, zero, 0.0)
    if not mixture.is_single or unsure.any():  # the centre of a mixture depends on its spreads
        request = request._replace(spread=True)
    for component in sorted(mixture.components, key=lambda component: -component.weights[0]):
        adjustments = _adjustments(mixture, component, visible, positions, request)
        members, view = component.members, component.view(visible)
        each = members[0].distributions(members, view, positions, request)
        for weight, member, own in zip(component.weights, members, each, strict=True):
            if data.exog_draws is not None:
                own = with_exog_uncertainty(own, member, view, positions, request)
            pieces += [(weight * piece.share, piece) for piece in adjusted(own, adjustments)]
    found = _mixed(pieces, Support(mixture.floors(data, positions), mixture.ceiling, zero == 1))
    return ZeroInflated(found, unsure) if unsure.any() else found


def _mixed(pieces: list[tuple[float, Piece]], support: Support) -> Continuous | Discrete | Mixed:
    normals = [(weight, piece) for weight, piece in pieces if isinstance(piece, Normal)]
    if len(normals) == len(pieces):
        return Continuous(normals, support)
    atoms = Discrete([(w, piece) for w, piece in pieces if isinstance(piece, Atoms)], support)
    if not normals:
        return atoms
    return Mixed(Continuous(normals, support), atoms, sum(weight for weight, _ in normals))


def points(
    mixture: Mixture, data: Data, positions: Integers, request: Request, mean: bool
) -> Vector:
    """Return the medians or the means. Calibrating a model's intervals changes neither."""
    uncalibrated = mixture._replace(calibration=None)
    distribution = predictive(uncalibrated, data, positions, request._replace(spread=mean))
    return distribution.mean_and_variance()[0] if mean else distribution.median()


def simulate(
    mixture: Mixture, data: Data, positions: Integers, request: Request, draw: Draw
) -> Matrix:
    """Simulate future paths, one a row. Each follows one member, drawn by weight."""
    paths, entries = np.empty((draw.n_paths, len(positions))), mixture.entries()
    drawn = draw.rng.choice(len(entries), draw.n_paths, p=[entry.weight for entry in entries])
    visible = mixture.visible(data)
    for i in np.unique(drawn):
        _, member, component = entries[i]
        view, share = component.view(visible), draw._replace(n_paths=int((drawn == i).sum()))
        own = paths_with_exog_uncertainty(member, view, positions, request, share)
        adjustments = _adjustments(mixture, component, visible, positions, request)
        if adjustments or not mixture.is_single:
            pieces = member.distribution(view, positions, request)
            pieces = with_exog_uncertainty(pieces, member, view, positions, request)
            own = adjusted_paths(own, pieces, adjustments, draw.rng)
        paths[drawn == i] = own
    paths = predictive(mixture, data, positions, request).confine(paths)
    if mixture.rising:  # Each step keeps its values, which go to the paths in order of height.
        ranks = np.argsort(np.argsort(np.maximum.accumulate(paths, axis=1), 0, "stable"), axis=0)
        paths = np.take_along_axis(np.sort(paths, axis=0), ranks, axis=0)
        paths = np.maximum.accumulate(paths, axis=1)
    zero = mixture.zero_probabilities(data, positions)
    if ((zero > 0) & (zero < 1)).any():  # One draw decides how long a path stays at zero.
        paths = np.where(draw.rng.random((draw.n_paths, 1)) < zero, 0.0, paths)
    return paths
