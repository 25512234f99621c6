"""What the ensemble asks of a detector or a model family."""

import math
from typing import TYPE_CHECKING, NamedTuple

from skarima_select.model.forecasting.closures import Closure
from skarima_select.model.forecasting.member import Member
from skarima_select.model.spec import Data
from skarima_select.selection.space import Space

if TYPE_CHECKING:
    from skarima_select.ensemble.pooling.shared_parameters import SharedParameters


class EnsembleOptions(NamedTuple):
    """Whether effects may be curved, shocks taken out and forecasts discrete; y's ceiling."""

    curved: bool = True
    robust: bool = True
    discrete: bool = True
    ceiling: float = math.inf


class FitTask(NamedTuple):
    """What to propose members for. If `warm`, a refit may start from the earlier estimates."""

    space: Space
    data: Data
    options: EnsembleOptions = EnsembleOptions()
    warm: bool = False
    closures: tuple[Closure, ...] = ()
    """The times at which y is missing in the data because it is always zero."""
    saturated: bool = False
    """Whether a treatment will slow and bound any growth."""
    shared: "SharedParameters | None" = None
    """What the series borrows from its panel."""
    log_share: float = 0.0
    """The log of the weight that is still to be won. The less it is, the less work it is worth."""
    pilot: Member | None = None
    """A model that has been fitted to these data, for the outlier detector."""
