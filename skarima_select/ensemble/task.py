"""The record that the ensemble passes to every detector and model family: what to fit, and how."""

import math
from typing import TYPE_CHECKING, NamedTuple

from skarima_select.model.forecasting.closures import Closure
from skarima_select.model.forecasting.member import Member
from skarima_select.model.spec import Data
from skarima_select.selection.space import Space

if TYPE_CHECKING:
    from skarima_select.ensemble.pooling.shared_parameters import SharedParameters


class EnsembleOptions(NamedTuple):
    """The user's options for an ensemble.

    `curved` allows ridge members, whose effects may be nonlinear. `robust` allows outliers,
    stock-outs and breaks to be removed. `discrete` allows count members. `ceiling` is the upper
    limit of y.
    """

    curved: bool = True
    robust: bool = True
    discrete: bool = True
    ceiling: float = math.inf


class FitTask(NamedTuple):
    """The data and the constraints that a detector or a model family works with.

    Attributes
    ----------
    space : Space
        What the user allows: the seasonal `periods`, the `columns` of X, the limits on orders and
        Box-Cox powers, and the time `budget`.
    data : Data
        y, under the transforms chosen so far and with NaN where it is missing, and X. In a backtest
        y stops before the fold that is forecast.
    options : EnsembleOptions
        Which kinds of member and transform are allowed, and the ceiling of y.
    warm : bool
        Whether a refit may start its optimiser from the previous estimates.
    closures : tuple of Closure
        The times at which y is always zero. They are missing values in `data`.
    saturated : bool
        Whether a transform already slows and bounds growth, so that members need not damp it.
    shared : SharedParameters or None
        The parameters that the series takes from a panel model, if it is pooled.
    log_share : float
        The log of the share of the weight that is still to be won. A family may do less work when
        it is low.
    pilot : Member or None
        A model already fitted to `data`. It is set only for the outlier detector, and only where y
        needs a regression.
    """

    space: Space
    data: Data
    options: EnsembleOptions = EnsembleOptions()
    warm: bool = False
    closures: tuple[Closure, ...] = ()
    saturated: bool = False
    shared: "SharedParameters | None" = None
    log_share: float = 0.0
    pilot: Member | None = None
