"""A treatment is a hypothesis, and the untreated series is its rival."""

from collections.abc import Callable
from typing import NamedTuple

from skarima_select.ensemble.sources.base import Proposal
from skarima_select.model.forecasting.mixture import Treatment

Pilot = Callable[[], Proposal]
"""Fits y as it is, for a question that cannot be answered without a model."""


class Hypothesis(NamedTuple):
    """A treatment, or None for y as it is, with its log odds before any forecast is judged."""

    treatment: Treatment | None
    log_prior: float = 0.0
    keeps_counts: bool = True
    """Whether members with discrete distributions still make sense."""
    keeps_members: bool = False
    """Whether it leaves y so much alike that a rival's members can be refitted to it."""
    judged: bool = True
    """Whether recursive errors can add to the prior, which may already hold all the evidence."""


def against_untreated(
    treatment: Treatment, log_odds: float, keeps_counts: bool = True
) -> list[Hypothesis]:
    """A treatment and its rival."""
    return [Hypothesis(treatment, log_odds, keeps_counts), Hypothesis(None)]
