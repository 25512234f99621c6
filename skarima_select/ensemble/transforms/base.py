"""What a detector returns: candidate transforms of y, which compete with y as it is."""

from collections.abc import Callable
from typing import NamedTuple

from skarima_select.ensemble.task import FitTask
from skarima_select.model.forecasting.transform import Transform


class CandidateTransform(NamedTuple):
    """A transform of y that a detector proposes, with its prior.

    The ensemble fits its models under each candidate, and weights the candidates by their priors
    and their backtests.

    Attributes
    ----------
    transform : Transform or None
        The transform, or None for y as it is.
    log_prior : float
        The log prior weight. Only its difference from those of the detector's other candidates
        matters. A candidate that is far behind the best is not fitted.
    keeps_counts : bool
        Whether counts are still counts after the transform, so that discrete members make sense.
    keeps_members : bool
        Whether y changes so little that a refit may start from the members of another candidate, if
        this one had none in the previous fit.
    judged : bool
        Whether a backtest updates the priors. Make it false if the prior already holds all the
        evidence; that holds for all the detector's candidates if it is false for any.
    """

    transform: Transform | None
    log_prior: float = 0.0
    keeps_counts: bool = True
    keeps_members: bool = False
    judged: bool = True


def against_untransformed(
    transform: Transform, log_odds: float, keeps_counts: bool = True
) -> list[CandidateTransform]:
    """Return two candidates: the transform, with the given log odds, and y as it is."""
    return [CandidateTransform(transform, log_odds, keeps_counts), CandidateTransform(None)]


Detector = Callable[[FitTask], list[CandidateTransform]]
"""A function that returns candidates, one of which leaves y as it is, or [] if it finds nothing."""
