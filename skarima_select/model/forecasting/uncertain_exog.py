"""Add the uncertainty of future X to a member's forecasts."""

import numpy as np

from skarima_select.arrays import Integers, Matrix
from skarima_select.model.forecasting.member import Draw, Member, Request
from skarima_select.model.forecasting.pieces import Normal, Pieces
from skarima_select.model.spec import Data, ExogDraws

_SCENARIOS = 8  # for a member whose distribution cannot simply be widened


def _relevant_draws(member: Member, data: Data) -> ExogDraws | None:
    draws = data.exog_draws
    return draws if draws and not set(draws.columns).isdisjoint(member.spec.columns) else None


def _moved(data: Data, draws: ExogDraws, changes: Matrix) -> Data:
    X = data.X.copy()
    X[draws.positions[:, None], draws.columns] += changes
    return data._replace(X=X, exog_draws=None)


def _differences(member: Member, data: Data, draws: ExogDraws, sizes: Matrix) -> Matrix:
    """Return the regression with each column raised by its `sizes`, less that with it lowered."""
    start, stop = int(draws.positions[0]), int(draws.positions[-1]) + 1
    found, at = np.zeros(sizes.shape), draws.positions - start
    up, down = (member.column_effects(_moved(data, draws, s), start, stop) for s in (sizes, -sizes))
    for i in np.flatnonzero(np.isin(draws.columns, member.spec.columns)):
        if up is None or down is None:
            step = sizes * (np.arange(sizes.shape[1]) == i)
            ends = [member.regression(_moved(data, draws, s), start, stop) for s in (step, -step)]
            found[:, i] = (ends[0] - ends[1])[at]
        elif (column := draws.columns[i]) in up:
            found[:, i] = (up[column] - down[column])[at]
    return found


def _effects(member: Member, data: Data, draws: ExogDraws, positions: Integers) -> Matrix:
    """Return what each draw of X adds on the member's scale, taking effects as locally linear."""
    sizes = np.sqrt(np.einsum("dtc,dtc->tc", draws.errors, draws.errors) / len(draws.errors))
    slopes = _differences(member, data, draws, sizes) / np.maximum(2 * sizes, 1e-300)
    effects = np.nan_to_num(np.einsum("dtc,tc->dt", draws.errors, slopes))
    at = np.minimum(np.searchsorted(draws.positions, positions), len(draws.positions) - 1)
    return np.asarray(effects[:, at] * (draws.positions[at] == positions))


def with_exog_uncertainty(
    pieces: Pieces, member: Member, data: Data, positions: Integers, request: Request
) -> Pieces:
    """Return the member's distribution for uncertain X, given its `pieces` for known X."""
    if not request.spread or (draws := _relevant_draws(member, data)) is None:
        return pieces
    if isinstance(pieces[0], Normal):
        extra = np.sqrt((_effects(member, data, draws, positions) ** 2).mean(axis=0))
        normals = (piece for piece in pieces if isinstance(piece, Normal))
        return [piece._replace(deviations=np.hypot(piece.deviations, extra)) for piece in normals]
    scenarios = [_moved(data, draws, changes) for changes in draws.errors[:_SCENARIOS]]
    each = (member.distribution(one, positions, request) for one in scenarios)
    return [piece._replace(share=piece.share / len(scenarios)) for own in each for piece in own]


def paths_with_exog_uncertainty(
    member: Member, data: Data, positions: Integers, request: Request, draw: Draw
) -> Matrix:
    """Simulate the member's paths, each under one draw of X."""
    if (draws := _relevant_draws(member, data)) is None:
        return member.paths(data, positions, request, draw)
    if isinstance(member.distribution(data, positions, request)[0], Normal):
        paths = member.paths(data, positions, request, draw)
        effects = _effects(member, data, draws, positions)
        z = member.scale.forward(paths if member.scale.power is None else np.maximum(paths, 1e-300))
        return member.scale.inverse(z + effects[draw.rng.integers(len(effects), size=len(paths))])
    counts = np.bincount(draw.rng.integers(_SCENARIOS, size=draw.n_paths)).tolist()
    parts = [
        member.paths(_moved(data, draws, changes), positions, request, draw._replace(n_paths=count))
        for changes, count in zip(draws.errors, counts, strict=False)
        if count
    ]
    return draw.rng.permutation(np.vstack(parts))
