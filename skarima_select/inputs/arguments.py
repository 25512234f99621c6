"""Checks on the estimators' arguments. Each returns the value in the form that the models take."""

import math
import numbers
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from skarima_select import limits
from skarima_select.exceptions import InputError, InputTypeError
from skarima_select.inputs.sample import Sample
from skarima_select.model.spec import Factors
from skarima_select.regressors.terms import OUTLIER_KINDS, decay_rate
from skarima_select.selection.outliers import OutlierSettings
from skarima_select.selection.space import SHORT

AUTO_TRANSFORMS = (None, 0.0)


def is_number(value: Any) -> bool:
    """Return whether the value is a finite number, and not a boolean."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def is_list(value: Any) -> bool:
    """Return whether the value is a collection other than a string, bytes or a dict."""
    return isinstance(value, Collection) and not isinstance(value, str | bytes | dict)


def whole(name: str, value: Any, low: int = 0, high: int | None = None) -> int:
    """Return the value as an int, checking that it is a whole number from `low` to `high`."""
    if is_number(value) and value % 1 == 0 and low <= value and (high is None or value <= high):
        return int(value)
    span = f"of at least {low}" if high is None else f"from {low} to {high:,}"
    error = InputError if is_number(value) else InputTypeError
    raise error(f"{name} is {value!r}. Give a whole number {span}.")


def positive(name: str, value: Any) -> float:
    """Return the value as a float, checking that it is above zero."""
    if not is_number(value) or value <= 0:
        raise InputError(f"{name} is {value!r}. Give a positive number.")
    return float(value)


def one_of(name: str, value: Any, options: Collection[str]) -> str:
    """Return the value, checking that it is one of the `options`."""
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} is {value!r}. Give one of {', '.join(map(repr, options))}.")
    return value


def flag(name: str, value: Any) -> bool:
    """Return the value as a bool, checking that it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise InputTypeError(f"{name} is {value!r}. Give True or False.")
    return bool(value)


def flag_or_auto(name: str, value: Any) -> bool | None:
    """Return the value as a bool, or None if it is "auto"."""
    if isinstance(value, str) and value == "auto":
        return None
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} is {value!r}. Give True, False or 'auto'.")
    return bool(value)


def levels(name: str, value: Any) -> list[float]:
    """Return one probability or several as a list, checking that each is strictly inside (0, 1)."""
    given = list(value) if is_list(value) else [value]
    if not given or not all(is_number(level) and 0 < level < 1 for level in given):
        raise InputError(f"{name} is {value!r}. Give fractions between 0 and 1, such as 0.95.")
    return [float(level) for level in given]


def level(coverage: Any) -> float:
    """Return one coverage, checking that it is strictly inside (0, 1)."""
    if not (is_number(coverage) and 0 < coverage < 1):
        raise InputError(f"coverage is {coverage!r}. Give one fraction, such as 0.95.")
    return float(coverage)


def generator(random_state: Any) -> np.random.Generator:
    """Return a random generator from a seed, a Generator or a RandomState."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31 - 1))
    if random_state is None or isinstance(random_state, np.random.Generator):
        return np.random.default_rng(random_state)
    return np.random.default_rng(whole("random_state", random_state))


def check_constant(constant: bool | None, unit_roots: int) -> None:
    """Refuse a constant where differencing would turn it into a quadratic or higher trend."""
    if constant and unit_roots > 1:
        raise InputError(
            f"constant is True with d + D = {unit_roots}, which would give a polynomial trend. "
            "Use constant=False, or difference less."
        )


def orders(name: str, value: Any, parts: Sequence[str]) -> list[int]:
    """Return the checked numbers of an order such as (p, d, q), whose names are the `parts`."""
    if not is_list(value) or len(value) != len(parts):
        raise InputError(f"{name} is {value!r}. Give {len(parts)} numbers: ({', '.join(parts)}).")
    highest = {"d": 3, "D": 2, "s": limits.MAX_PERIOD}
    return [
        whole(f"{part} in {name}", number, 0, highest.get(part, limits.MAX_ORDER))
        for part, number in zip(parts, value, strict=True)
    ]


def check_degree(name: str, factors: Factors) -> None:
    """Refuse lag polynomials whose degree is too high to filter."""
    degree = max(sum(f[part] * f.period for f in factors) for part in range(3))
    if degree > limits.MAX_DEGREE:
        raise InputError(
            f"{name} reaches back {degree:,} steps, over the limit of {limits.MAX_DEGREE:,}. Lower "
            "it, or let RegARIMASelector carry the season with Fourier terms."
        )


def _is_covered(period: float, sample: Sample) -> bool:
    """Return whether the series is long enough for a seasonal period.

    A period up to 12 always passes, so that the search can report what it drops for a short series.
    """
    needed = 0 if period <= 12 else 2 * period if period <= SHORT else period + 1
    return needed <= sample.stop and period <= limits.MAX_PERIOD


def past_only(value: Any, names: list[Any]) -> list[Any]:
    """Return the names of the columns whose future is unknown, checking that X has them."""
    given = list(value) if is_list(value) else [] if value is None else [value]
    for name in (name for name in given if name not in names):
        raise InputError(
            f"past_only has {name!r}, which is not a column of X. Use names from {names[:20]}."
        )
    return given


def from_index(sp: Any) -> bool:
    """Return whether `sp` asks for the seasonal periods to be taken from the index."""
    return sp is None or (isinstance(sp, str) and sp == "auto")


def uncovered_seasons(value: Any, sample: Sample) -> list[str]:
    """Return a note for each of the index's usual periods that the series is too short for."""
    usual = sample.calendar.seasons() if from_index(value) else ()
    return [
        f"y's {sample.stop:,} rows do not cover the season of {period:.5g}, so it is left out."
        for period in usual
        if not _is_covered(period, sample)
    ]


def further_periods(value: Any, sample: Sample) -> tuple[float, ...]:
    """Return the annual period if the index's usual periods are the day and the week."""
    usual = sample.calendar.seasons() if from_index(value) else ()
    weekly = len(usual) == 2 and usual[1] / usual[0] in (5, 6, 7)
    return (usual[1] * 365.25 / 7,) if weekly else ()


def periods(value: Any, sample: Sample) -> tuple[float, ...]:
    """Return the seasonal periods, shortest first: those given, or the index's usual ones."""
    if from_index(value):
        return tuple(period for period in sample.calendar.seasons() if _is_covered(period, sample))
    given = list(value) if is_list(value) else [value]
    for period in given:
        if not is_number(period) or not (period == 1 or 2 <= period <= limits.MAX_PERIOD):
            raise InputError(
                f"sp is {value!r}. Give 1 for no season, a period from 2 to "
                f"{limits.MAX_PERIOD:,}, several of those, None to use the index, or 'auto' to "
                "look in y too."
            )
    return tuple(sorted({sample.calendar.period_for(float(one)) for one in given if one > 1}))


def transforms(value: Any, sample: Sample) -> tuple[float | None, ...]:
    """Return the Box-Cox powers to consider."""
    if value is None:
        return (None,)
    if isinstance(value, str) and value == "auto":
        return AUTO_TRANSFORMS
    if not is_number(value) or abs(value) > 2:
        raise InputError(f"box_cox is {value!r}. Give None, 'auto', or a number from -2 to 2.")
    require_positive(sample, float(value))
    return (float(value),)


def require_positive(sample: Sample, power: float) -> None:
    """Refuse a y that is not positive, or whose Box-Cox transform would overflow."""
    if (bad := sample.y < 1 / limits.MAX_VALUE).any():
        at = int(np.argmax(bad))
        raise InputError(
            f"box_cox={power:g} needs positive values, but y is {sample.y[at]:g} at "
            f"{sample.timeline.label(at)}. Use box_cox=None, or make that value NaN."
        )
    extreme = np.abs(power * np.log10(sample.y)) > math.log10(limits.MAX_VALUE)
    if extreme.any():
        label = sample.timeline.label(int(np.argmax(extreme)))
        raise InputError(
            f"box_cox={power:g} overflows on y at {label}. Rescale y, or use a power nearer 0."
        )


def ceiling(value: Any, sample: Sample) -> float:
    """Return the upper bound on y, checking that y never exceeds it. None gives infinity."""
    if value is None:
        return math.inf
    if not is_number(value):
        raise InputTypeError(f"ceiling is {value!r}. Give a finite number, or None for no ceiling.")
    if (over := sample.y > value).any():
        at = int(np.argmax(over))
        raise InputError(
            f"ceiling is {value:g}, but y is {sample.y[at]:.10g} at {sample.timeline.label(at)}. "
            "Raise the ceiling, or correct that value or make it NaN."
        )
    return float(value)


def outlier_settings(outliers: Any, kinds: Any, period: float) -> OutlierSettings | None:
    """Return the settings of the outlier search, or None if no search is asked for."""
    if outliers is None or outliers is False:
        return None
    automatic = isinstance(outliers, str) and outliers == "auto"
    if not automatic and not (is_number(outliers) and outliers >= 2):
        raise InputError(
            f"outliers is {outliers!r}. Give None, 'auto', or a critical value of 2 or more."
        )
    listed = kinds if is_list(kinds) and len(kinds) else [kinds]
    given = {one_of("outlier_kinds", kind, OUTLIER_KINDS) for kind in listed}
    wanted = tuple(kind for kind in OUTLIER_KINDS if kind in given)
    return OutlierSettings(wanted, None if automatic else float(outliers), decay_rate(period))


def jobs(n_jobs: Any) -> int | None:
    """Return `n_jobs`, checking that it is None or a non-zero whole number, as joblib needs."""
    if n_jobs is not None and not (is_number(n_jobs) and n_jobs % 1 == 0 and n_jobs):
        raise InputError(f"n_jobs is {n_jobs!r}. Give a number of cores, or -1 for all of them.")
    return None if n_jobs is None else int(n_jobs)


def require_forecaster(forecaster: Any, name: str = "forecaster") -> None:
    """Refuse anything but an sktime forecaster."""
    if isinstance(forecaster, type) or not hasattr(forecaster, "predict_interval"):
        raise InputTypeError(f"{name} is {forecaster!r}. Give an instance of an sktime forecaster.")


def bounds_of(coverages: list[float]) -> list[float]:
    """Return the lower and then the upper quantile level of each central interval."""
    return [(1 + side * coverage) / 2 for coverage in coverages for side in (-1, 1)]
