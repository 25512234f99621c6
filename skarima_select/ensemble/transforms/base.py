"""A treatment is a hypothesis, and the untreated series is its rival."""

from collections.abc import Callable
from typing import NamedTuple

from skarima_select.ensemble.task import FitTask
from skarima_select.model.forecasting.transform import Transform


class CandidateTransform(NamedTuple):
    """A treatment, or None for y as it is, with its log odds before any forecast is judged."""

    transform: Transform | None
    log_prior: float = 0.0
    keeps_counts: bool = True
    """Whether members with discrete distributions still make sense."""
    keeps_members: bool = False
    """Whether it leaves y so much alike that a rival's members can be refitted to it."""
    judged: bool = True
    """Whether recursive errors can add to the prior, which may already hold all the evidence."""


def against_untransformed(
    transform: Transform, log_odds: float, keeps_counts: bool = True
) -> list[CandidateTransform]:
    """A treatment and its rival."""
    return [CandidateTransform(transform, log_odds, keeps_counts), CandidateTransform(None)]


Detector = Callable[[FitTask], list[CandidateTransform]]
"""Returns rival candidates, of which one leaves y as it is; or none if it finds nothing."""
