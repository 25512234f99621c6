"""Catch the mistakes in an added family or transform that would otherwise go unexplained."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from skarima_select.ensemble.models.base import FamilyFit, ModelFamily
from skarima_select.ensemble.task import FitTask
from skarima_select.ensemble.transforms.base import CandidateTransform, Detector
from skarima_select.exceptions import SkarimaError, warn
from skarima_select.model.forecasting.member import Request
from skarima_select.model.forecasting.pieces import Atoms, Normal
from skarima_select.model.forecasting.transform import Transform
from skarima_select.model.spec import Data


def _require(holds: bool, culprit: Any, fault: str) -> None:
    """Raise an error that is no `InputError`, which the search takes for data that are too few."""
    if not holds:
        raise SkarimaError(f"{getattr(culprit, '__name__', type(culprit).__name__)} {fault}.")


def check_family(family: ModelFamily, fit: Any, data: Data) -> None:
    """Check what a family has fitted, by having its first member forecast y's last two values."""
    _require(isinstance(fit, FamilyFit), family, "must return FamilyFit.of(...) or None from fit")
    member, n = fit.members[0], len(data.y)
    if np.isfinite(data.y[-2:]).sum() < 2 or np.isfinite(data.y[:-2]).sum() < 2:
        return
    known, positions = data.window(0, n - 2), np.arange(n - 2, n)
    pieces = member.distribution(known, positions, Request())
    listed = all(isinstance(piece, Normal | Atoms) for piece in pieces)
    whole = listed and math.isclose(sum(piece.share for piece in pieces), 1, rel_tol=1e-3)
    _require(
        whole and np.shape(medians := pieces[0].medians) == (2,),
        member,
        "must return from distribution a list of Normal or Atoms, whose shares sum to one and "
        "whose means have one value for each position",
    )
    X = data.X.copy()
    X[n - 2 :, np.setdiff1d(np.arange(X.shape[1]), member.spec.columns)] = np.nan
    without = member.distribution(known._replace(X=X), positions, Request())[0].medians
    fault = "uses a column of X that its spec does not list. Give its number in Spec(columns=...)"
    _require(np.array_equal(without, medians, equal_nan=True), member, fault)


@dataclass(frozen=True)
class CheckedDetector:
    """An added detector. Its transforms are checked, and y as it is always stays a candidate."""

    detect: Detector

    def __call__(self, task: FitTask) -> list[CandidateTransform]:
        """Return the detector's candidates."""
        candidates = list(self.detect(task) or ())
        for candidate in candidates:
            _require(
                isinstance(getattr(candidate, "transform", candidates), Transform | None),
                self.detect,
                "must return a list such as [CandidateTransform(an instance of a Transform)]",
            )
            if candidate.transform is not None:
                _check_transform(candidate.transform, task.data)
        lacking = candidates and all(one.transform is not None for one in candidates)
        return [*candidates, CandidateTransform(None)] if lacking else candidates


def _check_transform(transform: Transform, data: Data) -> None:
    """Refuse a `forward` that changes its argument, and warn if `inverse` does not undo it."""
    given = data._replace(y=data.y.copy())
    view = transform.forward(given)
    sound = isinstance(view, Data) and np.array_equal(given.y, data.y, equal_nan=True)
    _require(sound, transform, "must return data._replace(y=a new array) from forward")
    scenarios = transform.scenarios(data, np.arange(len(data.y)))
    back = transform.inverse(view.y, scenarios[0]) if scenarios else view.y
    if np.mean(np.abs(back - data.y) > np.nanstd(data.y) + 1e-6 * np.abs(data.y)) > 0.5:
        warn(
            f"The inverse of {type(transform).__name__} does not give y back from its forward, so "
            "its forecasts will be wrong and get little weight. Write or correct that inverse."
        )
