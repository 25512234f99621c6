"""Pass what is unknown of future X on to a member's forecasts."""

import numpy as np

from skarima_select.arrays import Integers, Matrix
from skarima_select.model.forecasting.member import Draw, Member, Normal, Pieces, Request
from skarima_select.model.spec import Data, Doubt

_SCENARIOS = 8  # for a member whose distribution cannot simply be widened


def _concerns(member: Member, data: Data) -> Doubt | None:
    doubt = data.doubt
    return doubt if doubt and not set(doubt.columns).isdisjoint(member.spec.columns) else None


def _moved(data: Data, doubt: Doubt, changes: Matrix) -> Data:
    X = data.X.copy()
    X[doubt.positions[:, None], doubt.columns] += changes
    return data._replace(X=X, doubt=None)


def _effects(member: Member, data: Data, doubt: Doubt, positions: Integers) -> Matrix:
    """What each draw of X adds on the member's scale, taking each effect as straight nearby."""
    start, stop = int(doubt.positions[0]), int(doubt.positions[-1]) + 1
    sizes = np.sqrt((doubt.errors**2).mean(axis=0))
    slopes = np.zeros(sizes.shape)
    for i in np.flatnonzero(np.isin(doubt.columns, member.spec.columns)):
        step = sizes * (np.arange(sizes.shape[1]) == i)
        high, low = (member.regression(_moved(data, doubt, s), start, stop) for s in (step, -step))
        slopes[:, i] = (high - low)[doubt.positions - start] / np.maximum(2 * sizes[:, i], 1e-300)
    effects = np.nan_to_num(np.einsum("dtc,tc->dt", doubt.errors, slopes))
    at = np.minimum(np.searchsorted(doubt.positions, positions), len(doubt.positions) - 1)
    return np.asarray(effects[:, at] * (doubt.positions[at] == positions))


def with_doubt(
    pieces: Pieces, member: Member, data: Data, positions: Integers, request: Request
) -> Pieces:
    """The member's distribution, given the one that takes X as known."""
    if not request.spread or (doubt := _concerns(member, data)) is None:
        return pieces
    if isinstance(pieces[0], Normal):
        extra = np.sqrt((_effects(member, data, doubt, positions) ** 2).mean(axis=0))
        normals = (piece for piece in pieces if isinstance(piece, Normal))
        return [piece._replace(deviations=np.hypot(piece.deviations, extra)) for piece in normals]
    scenarios = [_moved(data, doubt, changes) for changes in doubt.errors[:_SCENARIOS]]
    each = (member.distribution(one, positions, request) for one in scenarios)
    return [piece._replace(share=piece.share / len(scenarios)) for own in each for piece in own]


def paths_with_doubt(
    member: Member, data: Data, positions: Integers, request: Request, draw: Draw
) -> Matrix:
    """The member's paths, each under one draw of X."""
    if (doubt := _concerns(member, data)) is None:
        return member.paths(data, positions, request, draw)
    if isinstance(member.distribution(data, positions, request)[0], Normal):
        paths = member.paths(data, positions, request, draw)
        effects = _effects(member, data, doubt, positions)
        z = member.scale.forward(paths if member.scale.power is None else np.maximum(paths, 1e-300))
        return member.scale.inverse(z + effects[draw.rng.integers(len(effects), size=len(paths))])
    counts = np.bincount(draw.rng.integers(_SCENARIOS, size=draw.n_paths)).tolist()
    parts = [
        member.paths(_moved(data, doubt, changes), positions, request, draw._replace(n_paths=count))
        for changes, count in zip(doubt.errors, counts, strict=False)
        if count
    ]
    return draw.rng.permutation(np.vstack(parts))
