"""ARMA order selection by regressions: Lai and Lee's procedure, and those they compare it with."""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skarima_select.arrays import Vector
from skarima_select.kernels.lagged import recursive_errors
from skarima_select.model.coordinates import roots_beyond
from skarima_select.selection.criteria import ILL_CONDITIONED
from skarima_select.selection.fic.hannan_rissanen import Order, Stages, invertible, reflected
from skarima_select.selection.table import OK

UNSTABLE = "unstable MA polynomial"
NOT_WHITE = "residuals are autocorrelated"


class Trial(NamedTuple):
    """An order that was tried."""

    score: float
    order: Order
    arma: Vector
    status: str = OK


def longest_autoregression(n: int) -> int:
    """Return the first stage's largest order, H_n = (log n)^1.69: the paper's 22 at n = 500."""
    return round(math.log(max(n, 3)) ** 1.69)


class Procedure:
    """A search over orders. Subclasses say how an order is estimated and scored."""

    criterion = "stage_bic"

    def __init__(self, stages: Stages, shortest: int, delta: float) -> None:
        self.stages, self.shortest, self.delta = stages, shortest, delta
        self.rows = stages.n - stages.longest
        self.trials: dict[Order, Trial] = {}
        self.k = self.begin()

    def begin(self) -> int:
        """Run the first stage, and return its order."""
        return self._first_by(math.log(self.rows))

    def _first_by(self, penalty: float) -> int:
        least = min(max(self.stages.limits), self.stages.longest)
        return self.stages.first(lambda ssr, k: self.rows * np.log(ssr) + penalty * k, least)

    def score(self, order: Order) -> Trial:
        """Score an order by the BIC of its second-stage regression."""
        arma, variance = self.stages.second(order)
        return Trial(self._bic(variance, order), order, arma)

    def _bic(self, variance: float, order: Order) -> float:
        return math.log(variance) + sum(order) * math.log(self.stages.n) / self.stages.n

    def _stable_second(self, order: Order) -> Vector:
        arma = self.stages.second(order)[0]
        return np.concatenate([arma[: order[0]], reflected(arma[order[0] :])])

    def estimate(self, order: Order) -> Vector:
        """Return the final coefficients for an order: the third stage's, if they are better."""
        second = self._stable_second(order)
        third = self.stages.third(order, second)
        # With nearly cancelling roots the step can diverge, and is then not taken.
        before, after = (np.square(self.stages.errors(order, a)).sum() for a in (second, third))
        return third if after <= before and roots_beyond(third[: order[0]], 1.0) else second

    def best(self, orders: Iterable[Order]) -> Trial | None:
        """Try the orders, cut to the limits, and return the best that is not screened."""
        top_p, top_q = self.stages.limits
        inside = list(dict.fromkeys((min(p, top_p), min(q, top_q)) for p, q in orders))
        self.trials |= {order: self.score(order) for order in inside if order not in self.trials}
        passed = (self.trials[order] for order in inside if self.trials[order].status == OK)
        return min(passed, key=lambda trial: trial[:2], default=None)

    def _diagonal(self) -> int:
        found = self.best((r, r) for r in range(1, max(self.stages.limits) + 1))
        return 1 if found is None else max(found.order)

    def search(self) -> Trial | None:
        """Search as Hannan and Rissanen do: along p = q, then varying p or q from the best."""
        r, (top_p, top_q) = self._diagonal(), self.stages.limits
        across = [*((r, q) for q in range(top_q + 1)), *((p, r) for p in range(top_p + 1))]
        return self.best([(0, 0), *across])


def _with_max_order(r: int) -> list[Order]:
    """Return the orders (p, q) with max(p, q) = r."""
    return [order for low in range(r + 1) for order in ((r, low), (low, r))]


class Modified(Procedure):
    """Lai and Lee's modified Hannan-Rissanen procedure, their steps (A) to (D)."""

    criterion = "fic"

    def begin(self) -> int:
        """Choose the long autoregression by FIC, with a lower bound on its order: step (A)."""
        return self.stages.first(lambda ssr, k: ssr + self.stages.ar_log_dets, self.shortest)

    def score(self, order: Order) -> Trial:
        """Screen an order, take a Gauss-Newton step and score it by FIC: steps (B) to (D)."""
        arma = self.stages.second(order)[0]
        if self.stages.screened(order, self.delta):
            return Trial(math.nan, order, arma, ILL_CONDITIONED)
        if not invertible(arma[order[0] :]):
            return Trial(math.nan, order, arma, UNSTABLE)
        arma = self.stages.third(order, arma)
        score = self.stages.fic(order, arma)
        return Trial(score, order, arma, OK if math.isfinite(score) else ILL_CONDITIONED)

    def search(self) -> Trial | None:
        """Search around the best order with p = q. Return None if only white noise passes."""
        r = self._diagonal()
        found = self.best(
            [*_with_max_order(r - 1), *_with_max_order(r), *_with_max_order(r + 1), (0, 0)]
        )
        usable = any(t.order != (0, 0) and t.status == OK for t in self.trials.values())
        return found if usable or not max(self.stages.limits) else None


class HannanKavalieris(Procedure):
    """AIC at the first stage, and the second stage twice."""

    def begin(self) -> int:
        """Run the first two stages, and re-estimate the innovations from the order they choose."""
        k = self._first_by(2.0)
        if (found := self.search()) is not None:
            errors = self.stages.errors(found.order, self._stable_second(found.order))
            self.stages.use(errors, self.stages.start)
        self.trials = {}
        return k


class Bhansali(Procedure):
    """FPE at the first stage, and the corrected final prediction error at the second."""

    criterion = "fpec"

    def begin(self) -> int:
        """Choose the long autoregression by FPE, and set the weight of the second stage's penalty.

        The weight is one plus the largest sum of squared MA coefficients over all the orders.
        """
        stages, (top_p, top_q) = self.stages, self.stages.limits
        least = min(max(stages.limits), stages.longest)
        k = stages.first(lambda ssr, k: ssr * (self.rows + k) / (self.rows - k), least)
        grid = itertools.product(range(top_p + 1), range(top_q + 1))
        self.weight = 1 + max((self._stable_second(o)[o[0] :] ** 2).sum() for o in grid)
        return k

    def score(self, order: Order) -> Trial:
        """Score an order by the corrected final prediction error."""
        arma, variance = self.stages.second(order)
        correction = 1 + self.k * sum(order) * self.weight / self.stages.n
        return Trial(variance * correction, order, arma)


class HuangGuo(Procedure):
    """A fixed long order, recursive residuals, a heavy penalty and no third stage."""

    criterion = "cic"

    def begin(self) -> int:
        """Estimate the innovations by the recursive residuals of a fixed long autoregression.

        At n = 500 its order is the paper's 10, and its next 90 residuals are skipped.
        """
        y, k = self.stages.y, max(1, round(self.stages.longest / 2.2))
        lags = np.ascontiguousarray(sliding_window_view(y[:-1], k))
        residuals = np.concatenate([np.zeros(k), recursive_errors(lags, y[k:])[1]])
        self.stages.use(residuals, min(10 * k, len(y) // 5))
        return k

    def score(self, order: Order) -> Trial:
        """Score an order by CIC, whose penalty is k log n a term for a first stage of order k."""
        (arma, variance), n = self.stages.second(order), self.stages.n
        return Trial(n * variance + sum(order) * self.k * math.log(n), order, arma)

    def estimate(self, order: Order) -> Vector:
        """Return the second stage's coefficients, with the MA part made invertible."""
        return self._stable_second(order)


class PoetscherSrinivasan(Procedure):
    """GLS at the third stage, and a search along p = q that stops when BIC stops falling."""

    def begin(self) -> int:
        """Run the first stage at its largest order."""
        return self.stages.first(lambda ssr, k: k, self.stages.longest)

    def estimate(self, order: Order) -> Vector:
        """Return the GLS coefficients for an order."""
        return self.stages.generalised(order, self._stable_second(order))

    def score(self, order: Order) -> Trial:
        """Score an order by the BIC of its third-stage residuals."""
        arma = self.estimate(order)
        errors = self.stages.errors(order, arma)[max(self.stages.limits) :]
        return Trial(self._bic(max(float(np.mean(errors**2)), 1e-300), order), order, arma)

    def search(self) -> Trial | None:
        """Find the first local minimum along p = q, and return the best order around it."""
        r = 0
        while self.best([(r, r), (r + 1, r + 1)]) is not self.best([(r, r)]):
            r += 1
        return self.best([*_with_max_order(r), (r + 1, r), (r, r + 1)])


class PukkilaKoreishaKallinen(PoetscherSrinivasan):
    """The smallest model whose residuals BIC takes for white noise."""

    def score(self, order: Order) -> Trial:
        """Score an order, and set it aside if BIC prefers an AR model for its residuals.

        Autoregressions of up to sqrt(n) lags are tried.
        """
        trial, n = super().score(order), self.stages.n
        lags = min(math.isqrt(n), n // 3)
        squares = Stages(self.stages.errors(order, trial.arma), (0, 0), lags).ar_squares
        white = np.argmin(np.log(squares) + np.arange(lags + 1) * math.log(n) / n) == 0
        return trial if white else trial._replace(status=NOT_WHITE)

    def search(self) -> Trial | None:
        """Return the best order that passes at the lowest p + q, or None if none passes."""
        top_p, top_q = self.stages.limits
        for total in range(top_p + top_q + 1):
            ar_orders = range(max(0, total - top_q), min(total, top_p) + 1)
            if (found := self.best((p, total - p) for p in ar_orders)) is not None:
                return found
        return None


PROCEDURES: dict[str, Callable[[Stages, int, float], Procedure]] = {
    "mhr": Modified,
    "hr": Procedure,
    "hk": HannanKavalieris,
    "bhansali": Bhansali,
    "huang_guo": HuangGuo,
    "ps": PoetscherSrinivasan,
    "pkk": PukkilaKoreishaKallinen,
}
