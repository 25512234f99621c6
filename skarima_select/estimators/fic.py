"""`FICOrderSelector`, which chooses ARMA orders by linear regressions alone."""

from typing import Any

from skarima_select.estimators.base.selecting import SelectingForecaster
from skarima_select.fitted.fitters.arma_order import FICFitter
from skarima_select.reporting import sections
from skarima_select.reporting.summary import Section
from skarima_select.selection.fic.order import FicRecord


class FICOrderSelector(SelectingForecaster):
    """Chooses and estimates an ARMA model by linear regressions alone. For long series.

    The trend and X are regressed out first. The final regression coefficients are GLS.

    Parameters
    ----------
    max_p, max_q : int
        The largest orders.
    method : str
        "mhr", Lai and Lee's modified Hannan-Rissanen procedure; or one that they compare
        it with: "hr" (Hannan and Rissanen), "hk" (Hannan and Kavalieris), "bhansali",
        "huang_guo", "ps" (Poetscher and Srinivasan), "pkk" (Pukkila, Koreisha and Kallinen).
    trend : "n", "c" or "ct"
        Nothing, a constant, or a constant and a line, in the differenced series.
    d : int
        The order of differencing.
    min_ar, max_ar : int, optional
        The range h_n to H_n of the first stage's order. H_n is (log n)^1.69 by default,
        and h_n half of it.
    delta : float
        The power of n in the conditioning screen, between 0 and 1.
    polish : bool
        Refine the chosen model's estimates by exact maximum likelihood.
    box_cox : None, float or "auto"
    reselect : bool
        Whether `update` chooses afresh.

    References
    ----------
    .. [1] Lai, T. L. and Lee, C. P. Information and prediction criteria for model selection in
       stochastic regression and ARMA models.
    .. [2] Hannan, E. J. and Rissanen, J. (1982). Recursive estimation of mixed
       autoregressive-moving average order. Biometrika 69, 81-94.
    .. [3] Hannan, E. J. and Kavalieris, L. (1984). A method for autoregressive-moving average
       estimation. Biometrika 71, 273-280.

    Examples
    --------
    >>> from skarima_select import FICOrderSelector
    >>> from skarima_select.stats import simulate_arma
    >>> FICOrderSelector().fit(simulate_arma(5000, [0.5], [0.8], random_state=0)).order_
    (1, 0, 1)
    """

    _fitter_type = FICFitter

    def __init__(
        self,
        *,
        max_p: int = 4,
        max_q: int = 4,
        method: str = "mhr",
        trend: str = "c",
        d: int = 0,
        min_ar: int | None = None,
        max_ar: int | None = None,
        delta: float = 0.6,
        polish: bool = False,
        box_cox: float | str | None = None,
        reselect: bool = False,
    ) -> None:
        self.max_p = max_p
        self.max_q = max_q
        self.method = method
        self.trend = trend
        self.d = d
        self.min_ar = min_ar
        self.max_ar = max_ar
        self.delta = delta
        self.polish = polish
        self.box_cox = box_cox
        self.reselect = reselect
        super().__init__()

    @property
    def first_stage_order_(self) -> int:
        """The order of the long autoregression."""
        return self._single_model.choice.record_of(FicRecord).first_stage

    def _sections(self) -> list[Section]:
        choice = self._single_model.choice
        criterion = choice.record_of(FicRecord).criterion
        ranking = sections.runners_up(choice.candidates, criterion, self._labels)
        return [*super()._sections(), ranking]

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's estimator checks."""
        return [{}, {"max_p": 1, "max_q": 1, "method": "hk", "polish": True}]
