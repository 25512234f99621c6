"""The ways of extending the ensemble that release 0.3 offered, on top of today's.

Only the old import paths lead here.
"""

import sys
import types
from collections.abc import Callable, Iterable, Sequence
from inspect import signature
from typing import Any

import numpy as np

from skarima_select.arrays import Integers, Matrix
from skarima_select.ensemble import CandidateTransform, FamilyFit, ModelFamily, Normal, Transform
from skarima_select.ensemble.combination import fit_families
from skarima_select.ensemble.registry import DETECTORS
from skarima_select.ensemble.task import FitTask
from skarima_select.model.forecasting.mixture import Entry, Mixture, MixtureComponent
from skarima_select.model.forecasting.pieces import Piece, Pieces
from skarima_select.model.forecasting.transform import Scenario
from skarima_select.model.spec import Data


class Source(ModelFamily):
    """A model family whose `fit` is called `propose`."""

    propose: Callable[[FitTask], FamilyFit | None]
    sees_shocks = True
    adjusts_outliers = property(lambda self: self.sees_shocks)

    def fit(self, task: FitTask) -> FamilyFit | None:
        """Call `propose`."""
        return self.propose(task)


class Treatment(Transform):
    """A transform with `applied` for `forward`, and with `way_back` for its inverse."""

    def applied(self, data: Data) -> Data:
        """Return the data that members see."""
        return data

    def way_back(self, data: Data, positions: Integers) -> Callable[[Normal], list[Normal]] | None:
        """Return the function that turns a normal piece into those of y, if one is needed."""
        return None

    def forward(self, data: Data) -> Data:
        """Call `applied`."""
        return self.applied(data)

    def inverse(self, values: Matrix, scenario: Scenario) -> Matrix:
        """Return what `way_back` makes of normals that are centred on the values."""
        positions = np.broadcast_to(scenario.positions, values.shape).ravel()
        if (back := self.way_back(scenario.data, positions)) is None:
            return values
        return back(Normal(1.0, values.ravel(), np.ones(values.size)))[0].medians.reshape(
            values.shape
        )

    def invert(self, scenarios: list[Scenario], piece: Piece) -> Pieces:
        """Pass a normal piece to `way_back`, and any other through `inverse`."""
        if not isinstance(piece, Normal):
            return super().invert(scenarios, piece)
        back = self.way_back(*scenarios[0][:2])
        return [piece] if back is None else back(piece)


def _as_detector(question: Callable[..., list[CandidateTransform]]) -> Any:
    return lambda task: question(task, lambda: fit_families(task)[0].fit)


class _WithQuestions(types.ModuleType):
    """A module whose `QUESTIONS` may be set. A question is a detector that is given a pilot."""

    @property
    def QUESTIONS(self) -> Sequence[Any]:
        return tuple(DETECTORS)

    @QUESTIONS.setter
    def QUESTIONS(self, questions: Iterable[Any]) -> None:
        DETECTORS[:] = [
            one if len(signature(one).parameters) == 1 else _as_detector(one) for one in questions
        ]


def install_hooks() -> None:
    """Give modules and records the attributes that they had."""
    for module in "combination", "treatments":
        sys.modules[f"skarima_select.ensemble.{module}"].__class__ = _WithQuestions
    for kind, old, new in (
        (FitTask, "loan", "shared"),
        (Mixture, "readings", "components"),
        (Entry, "reading", "component"),
        (MixtureComponent, "source", "family"),
        (MixtureComponent, "treatments", "transforms"),
    ):
        setattr(kind, old, getattr(kind, new))
