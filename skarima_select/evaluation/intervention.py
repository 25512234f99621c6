"""Estimate the effect of an intervention at a known time, as Box and Tiao (1975) do.

Normal intervals for such an effect are too short, since its standard error rests on ARMA estimates
that are themselves uncertain. So the critical value comes from a parametric bootstrap of its t
ratio. If the decay is estimated too, intervals come from the profile likelihood.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import stdtr, stdtrit

from skarima_select.arrays import Integers, Mask, Vector
from skarima_select.exceptions import InputError
from skarima_select.model.inference import Covariance, lengths, regression_root, standard_errors
from skarima_select.model.methods import fit_model
from skarima_select.model.problem import design, observed_span
from skarima_select.model.spec import Data, Fit, Spec, differencing, polynomials
from skarima_select.model.theory import draw_arma, series_ratio
from skarima_select.regressors.terms import Outlier

KINDS = {"step": "LS", "pulse": "AO", "ramp": "RP", "decay": "TC"}
"""The outlier column that each kind of intervention is."""
_DECAYS = np.array([0, 0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98, 0.99, 0.997, 1])
# The profile is traced at this many rates, as far as this rise in -2 log L.
_PROFILE_POINTS, _PROFILE_DEPTH = 60, 16.0


class Estimate(NamedTuple):
    """An intervention's size at a given shape. `deviance` is -2 log L, less its lowest value."""

    outlier: Outlier
    size: float
    stderr: float
    deviance: float

    def effect(self, positions: Integers) -> Vector:
        """Return the effect on the model's scale."""
        return self.size * _shape(self.outlier, positions)


class FittedIntervention(NamedTuple):
    """A fit whose last column of X is the intervention.

    The `profile` starts with the best estimate, and goes on with those at any other rates of decay.
    `ratios` are the absolute t ratios of the errors in the size, from simulated series.
    """

    fit: Fit
    data: Data
    profile: list[Estimate]
    ratios: Vector

    @property
    def _spare(self) -> int:
        return max(self.fit.nobs - self.fit.n_parameters + (len(self.profile) == 1), 1)

    def pvalue(self) -> float:
        """Return the two-sided p-value of the effect's size."""
        ratio = min(one.deviance + (one.size / one.stderr) ** 2 for one in self.profile) ** 0.5
        if not len(self.ratios):
            return float(2 * stdtr(self._spare, -ratio))
        return float(((self.ratios >= ratio).sum() + 1) / (len(self.ratios) + 1))

    def critical_value(self, coverage: float) -> float:
        """Return the number of standard errors that an interval spans on each side."""
        if len(self.ratios):
            return float(np.quantile(self.ratios, coverage, method="weibull"))
        return float(stdtrit(self._spare, (1 + coverage) / 2))

    def boundary(self, critical: float) -> list[Estimate]:
        """Return the estimates at the edge of a confidence region. Every interval ends at two."""
        return [
            one._replace(size=one.size + sign * one.stderr * (critical**2 - one.deviance) ** 0.5)
            for one in self.profile
            if one.deviance <= critical**2
            for sign in (-1, 1)
        ]


def _shape(outlier: Outlier, positions: Integers) -> Vector:
    """Return the outlier's column, measured from its value beforehand."""
    return np.asarray(outlier.at(positions) - outlier.at(np.array([-1])))


class _Refit(NamedTuple):
    """A model without the intervention, and the ARMA coefficients to start its refits from."""

    spec: Spec
    data: Data
    hint: Vector
    covariance: Covariance

    def with_column(self, outlier: Outlier) -> tuple[Fit, Data]:
        spec, X = self.spec, self.data.X
        data = self.data._replace(X=np.column_stack([X, _shape(outlier, np.arange(len(X)))]))
        return fit_model(spec._replace(columns=(*spec.columns, X.shape[1])), data, self.hint), data

    def estimate(self, outlier: Outlier, peak: float | None = None) -> Estimate | None:
        """Return the size at a shape, with its deviance from a `peak` log likelihood."""
        fit, data = self.with_column(outlier)
        if self.data.X.shape[1] not in fit.spec.columns:
            return None
        row = fit.spec.constant + len(fit.spec.columns) - 1
        stderr = plain = float(lengths(regression_root(fit, data))[row])
        if self.covariance.kind != "observed":
            stderr = float(standard_errors(fit, data, self.covariance)[len(fit.arma) + row])
        deviance = (
            0.0 if peak is None else max(2 * (peak - fit.loglik), 0.0) * (plain / stderr) ** 2
        )
        return Estimate(outlier, float(fit.beta[row]), stderr, deviance)

    def decays(self, outlier: Outlier) -> list[Outlier]:
        """Return the outlier at its likeliest rate of decay, and then at the other likely ones."""

        def deviance(decay: float) -> float:
            return -2 * self.with_column(replace(outlier, decay=decay))[0].loglik

        def around(flags: Mask) -> tuple[float, float]:
            rows = np.flatnonzero(flags)
            return _DECAYS[max(rows[0] - 1, 0)], _DECAYS[min(rows[-1] + 1, len(_DECAYS) - 1)]

        values = np.array([deviance(rate) for rate in _DECAYS])
        best = minimize_scalar(deviance, bounds=around(values == values.min())).x
        low, high = around(values < values.min() + _PROFILE_DEPTH)
        deepest = deviance(best) + _PROFILE_DEPTH
        low, high = (
            brentq(lambda d: deviance(d) - deepest, end, best, xtol=1e-5)
            if deviance(end) > deepest
            else end
            for end in (low, high)
        )
        # A sum over many steps is most sensitive to a rate near 1, so they lie closer there.
        rates = 1 - np.linspace(np.sqrt(1 - low), np.sqrt(1 - high), _PROFILE_POINTS) ** 2
        return [replace(outlier, decay=float(rate)) for rate in (best, *rates)]


def _simulated(fit: Fit, data: Data, count: int, rng: np.random.Generator) -> Iterator[Vector]:
    """Yield series drawn from a fit, on its own scale and with the gaps of the data."""
    spec, (start, stop, _) = fit.spec, observed_span(data.y)
    regression = fit.beta @ design(spec, data, start, stop)[:-1]
    for _ in range(count):
        noise = draw_arma(*polynomials(spec.factors, fit.arma), (1, stop - start), rng)[0]
        errors, y = series_ratio(noise, differencing(spec.factors), len(noise)), 0 * data.y
        y[start:stop] += regression + fit.sigma * errors
        yield y


def fit_intervention(
    base: Fit,
    data: Data,
    outlier: Outlier,
    *,
    estimate_decay: bool,
    covariance: Covariance,
    n_boot: int,
    rng: np.random.Generator,
) -> FittedIntervention | None:
    """Refit a model with the intervention. Returns None if its regressors already explain it.

    Any outlier that was found within a step of it is taken to be the intervention.
    """
    found = (term for term in base.spec.terms if isinstance(term, Outlier))
    near = {one for one in found if abs(one.position - outlier.position) <= 1}
    terms = tuple(term for term in base.spec.terms if term not in near)
    refit = _Refit(base.spec._replace(terms=terms), data, base.arma, covariance)
    if estimate_decay and np.isfinite(data.y[outlier.position :]).sum() < 2:
        raise InputError("time is too near y's end to estimate a decay. Give decay, such as 0.7.")
    outlier, *others = refit.decays(outlier) if estimate_decay else [outlier]
    if (best := refit.estimate(outlier)) is None:
        return None
    (fit, wider), ratios = refit.with_column(outlier), []
    profile = [best, *filter(None, (refit.estimate(one, fit.loglik) for one in others))]
    refit = refit._replace(spec=refit.spec._replace(box_cox=None), hint=fit.arma)
    for y in _simulated(fit, wider, n_boot, rng):
        with contextlib.suppress(InputError):  # CSS refuses an estimate that is not stationary
            own = refit._replace(data=data._replace(y=y)).estimate(outlier)
            ratios += [abs(own.size - best.size) / own.stderr] if own and own.stderr > 0 else []
    return FittedIntervention(fit, wider, profile, np.array(ratios))
