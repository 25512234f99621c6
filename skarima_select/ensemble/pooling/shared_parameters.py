"""The part of a panel model that one series needs in order to forecast."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.ensemble.pooling.design import PanelDesign, along
from skarima_select.ensemble.pooling.dynamics import Dynamics
from skarima_select.ensemble.pooling.estimation import PanelEstimates, paths_of
from skarima_select.model.spec import Data


@dataclass(frozen=True, eq=False)
class SharedParameters:
    """All that one series takes from the panel model: nothing of other series or other groups.

    The series begins at the panel's position `start`. Its X has the panel's regressors in the
    `columns`, with -1 for any that it lacks. Their coefficients have the means `prior`.
    """

    design: PanelDesign
    start: int
    columns: tuple[int, ...]
    prior: Vector
    variance: Vector
    paths: Matrix
    young: Dynamics
    old: Dynamics
    names: tuple[Hashable, ...] = ()

    @classmethod
    def of(
        cls, estimates: PanelEstimates, codes: Integers, start: int, names: tuple[Hashable, ...]
    ) -> "SharedParameters":
        """Return those of a series in the given groups. An unseen group adds to the variance."""
        design, coefficients, paths, _, young, old = estimates
        levels = zip(coefficients.levels, codes, strict=True)
        variance = coefficients.own + sum(level.variance for level, code in levels if code < 0)
        prior, own_paths = coefficients.shared(codes[None])[0], paths_of(paths, codes[None])[0]
        columns = tuple(range(len(names)))
        return cls(design, start, columns, prior, variance, own_paths, young, old, names)

    def path(self, length: int) -> Vector:
        """Return the path of the series' groups, at its first `length` positions."""
        positions = self.start + np.arange(length)[None]
        return np.asarray(along(self.paths[None], positions, self.design.cycle)[0, 1])

    def beside_path(self, y: Vector) -> Vector:
        """Return y without the moves that its groups have made."""
        path = self.path(len(y))
        return y * np.exp(-path) if self.design.width else y - self.design.unit * path

    def regressors(self, data: Data, stop: int, used: tuple[int, ...]) -> Matrix:
        """Return the design matrix up to `stop`, with zeros for the columns that are not `used`."""
        X = np.full((1, stop, len(self.columns)), np.nan)
        for i, column in enumerate(self.columns):
            if column in used:
                X[0, : len(data.X), i] = data.X[:stop, column]
        return self.design.columns(X, self.start + np.arange(stop))
