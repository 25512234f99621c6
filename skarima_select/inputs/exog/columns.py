"""How the columns of X, known by name, become numbered regressors."""

import re
from collections.abc import Collection, Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skarima_select import limits
from skarima_select.arrays import Mask, Matrix, Vector
from skarima_select.exceptions import InputError, InputTypeError
from skarima_select.inputs.exog import kinds
from skarima_select.inputs.exog.kinds import BLANK, level_of
from skarima_select.inputs.holidays.columns import Holidays
from skarima_select.inputs.tidy import Unlabelled, as_frame, check_size, looks_numeric, to_numbers
from skarima_select.model.forecasting.closures import Closure
from skarima_select.regressors.holidays import EVENT, IN_LIEU, NAMED, HolidayColumn

HOLIDAY = -1
UNSEEN = -1.0
"""The code of a category that fit never saw."""
_NO_VALUE = re.compile(r"(?i)\s*(n\.?/?a\.?|nan|null|nil|none|missing|unknown|error|#.+|\W+)\s*")
_MOST_CODES = 10


class SourceColumn(NamedTuple):
    """A column of X. A categorical one has `levels`, of which the first is the baseline.

    In a `flag` column a blank means 0. An `ignored` column never changed, and is read as zeros; its
    `value` is its one number, or None. The future of a `past_only` column is not known.
    """

    name: Any
    levels: tuple[Any, ...] | None = None
    flag: bool = False
    ignored: bool = False
    past_only: bool = False
    value: float | None = None


class Feature(NamedTuple):
    """One regressor: a column of X (its `source`), or the dummy of one of its levels, at a lag.

    If `source` is `HOLIDAY`, then `level` is the number of a holiday column.
    """

    source: int
    level: int
    lag: int


class Columns(NamedTuple):
    """The columns seen in `fit`. Stored X has one column per source, categories as codes."""

    sources: tuple[SourceColumn, ...] = ()
    features: tuple[Feature, ...] = ()
    holidays: Holidays | None = None

    def with_holidays(self, holidays: Holidays) -> "Columns":
        """Return the columns with the holiday regressors added after those of X."""
        more = (Feature(HOLIDAY, number, 0) for number in range(len(holidays.columns)))
        return Columns(self.sources, (*self.features, *more), holidays)

    def without_holidays(self) -> "Columns":
        """Return the columns without the holiday regressors."""
        return Columns(self.sources, tuple(f for f in self.features if f.source != HOLIDAY))

    def given(self, numbers: Iterable[int]) -> list[int]:
        """Return those of the regressors that come from X, and not from the holidays."""
        return [number for number in numbers if self.features[number].source != HOLIDAY]

    def holiday_roles(self) -> dict[str, tuple[int, ...]]:
        """Return the numbers of the holiday regressors, grouped by role."""
        roles: dict[str, tuple[int, ...]] = {}
        for column, number in self._holiday_numbers().items():
            roles[column.role] = (*roles.get(column.role, ()), number)
        return roles

    def _holiday_numbers(self) -> dict[HolidayColumn, int]:
        listed = () if self.holidays is None else self.holidays.columns
        return {one: n for n, one in enumerate(listed, len(self.features) - len(listed))}

    def holiday_flags(self) -> list[Closure]:
        """Return candidate closures: each event, and each holiday without its days in lieu."""
        numbers = self._holiday_numbers()
        found = [Closure((n,), (1.0,)) for column, n in numbers.items() if column.role == EVENT]
        for column, number in numbers.items():
            if column.role == IN_LIEU and (named := column._replace(role=NAMED)) in numbers:
                found.append(Closure((numbers[named], number), (1.0, 0.0)))
        return found

    @property
    def max_lag(self) -> int:
        """The longest lag of any regressor."""
        return max((feature.lag for feature in self.features), default=0)

    def input_name(self, number: int) -> Hashable:
        """Return a regressor's name without its lag."""
        if self.holidays is not None and self.features[number].source == HOLIDAY:
            return self.holidays.columns[self.features[number].level].title
        name, levels = self.sources[self.features[number].source][:2]
        return name if levels is None else f"{name}[{levels[self.features[number].level]}]"

    def name(self, number: int) -> Hashable:
        """Return a regressor's name as `params_` and `regressors_` show it."""
        lag = self.features[number].lag
        return f"{self.input_name(number)}.L{lag}" if lag else self.input_name(number)

    def explain_set_aside(self, numbers: Iterable[int]) -> str:
        """Return a message that names the regressors that were left out as redundant."""
        return (
            f"X: set aside {', '.join(repr(self.name(number)) for number in numbers)}, as "
            "constant, collinear with other columns, or removed by differencing."
        )

    def sources_of(self, numbers: Iterable[int]) -> list[int]:
        """Return the numbers of the columns of X that the regressors are made from."""
        return sorted({self.features[number].source for number in self.given(numbers)})

    def past_only_lags(self) -> tuple[tuple[tuple[int, int], ...], ...]:
        """Return, for each column whose future is not known, its regressors and their lags."""
        features = list(enumerate(self.features))
        return tuple(
            tuple((number, f.lag) for number, f in features if f.source == i)
            for i, source in enumerate(self.sources)
            if source.past_only
        )

    def by_source(self) -> list[tuple[int, ...]]:
        """Return the regressors whose future is known, grouped by column of X and by lag."""
        found: dict[tuple[int, int], list[int]] = {}
        for number, (source, _, lag) in enumerate(self.without_holidays().features):
            if not self.sources[source].past_only:
                found.setdefault((source, lag), []).append(number)
        return list(map(tuple, found.values()))

    def name_array(self, X: Any, used: Iterable[int]) -> Unlabelled | None:
        """Name the columns of an array that holds all the columns of X, or only the used ones."""
        frame, kept = as_frame(X), self.sources_of(used)
        ahead = [number for number in kept if not self.sources[number].past_only]
        every = range(len(self.sources))
        numbers = next((one for one in (kept, ahead) if frame.shape[1] == len(one)), every)
        if kept and frame.shape[1] != len(numbers):
            raise InputError(
                f"X has {frame.shape[1]} columns, but fit saw {len(numbers)} and kept {len(kept)}. "
                "Pass all of them or the kept ones, in their order, or use a DataFrame."
            )
        names = [self.sources[number].name for number in numbers]
        return Unlabelled(frame.set_axis(names, axis=1)) if kept else None

    def read(self, X: pd.DataFrame, needed: Iterable[int]) -> Matrix:
        """Return X as a matrix of numbers, with NaN in the columns that are not `needed`."""
        values = np.full((len(X), len(self.sources)), np.nan)
        for number in needed:
            source = self.sources[number]
            if source.ignored:
                values[:, number] = 0.0
                continue
            if source.name not in X.columns:
                alternative = " or, if its future is not known, to past_only"
                raise InputError(
                    f"X has no column {source.name!r}, which the model uses. Add it under that "
                    f"name{'' if source.past_only else alternative}."
                )
            place, column, levels = f"X's column {source.name!r}", X[source.name], source.levels
            own = _numbers(column, place) if levels is None else _codes(column, levels)
            check_size(own, X.index, place)
            values[:, number] = np.nan_to_num(own) if source.flag else own
        return values

    def expand(self, stored: Matrix) -> Matrix:
        """Return a column for each regressor, by making the dummies and lags of the stored X."""
        if self.holidays is not None:
            return self.without_holidays().expand(stored)
        if all(f == (i, 0, 0) for i, f in enumerate(self.features)):
            return stored[:, : len(self.features)]
        expanded = np.full((len(stored), len(self.features)), np.nan)
        for number, (source, level, lag) in enumerate(self.features):
            values = stored[: max(len(stored) - lag, 0), source]
            expanded[lag:, number] = (values == level) + 0.0 * values if level else values
        return expanded


def _numbers(column: pd.Series, place: str) -> Vector:
    """Return a column as floats, or refuse the first value that is neither a number nor blank."""
    if not kinds.has_number_dtype(column):
        column = kinds.standard(column.astype(object).mask(kinds.blanks(column)))
    return to_numbers(column, place)


def _codes(column: pd.Series, levels: tuple[Any, ...]) -> Any:
    """Return each row's level number: UNSEEN for a new level, and NaN for an unexpected blank."""
    rows, items = pd.factorize(column.astype(object))
    known = {level_of(level): code for code, level in enumerate(levels)}
    known |= {level: code for code, level in enumerate(levels)}
    blank = known.setdefault(BLANK, np.nan)  # type: ignore[arg-type]
    codes = [known.get(item, known.get(level_of(item), UNSEEN)) for item in items]
    return np.array([*codes, blank], dtype=float)[rows]


def _holds_numbers(present: pd.Series) -> bool:
    """Return whether the values are numbers with some stray text, rather than categories.

    A few integer codes among words are categories, unless a word marks a missing value.
    """
    counts = present.value_counts()
    numeric = np.array([looks_numeric(item) for item in counts.index], dtype=bool)
    if 2 * counts[numeric].sum() < len(present):
        return False
    codes = [str(level_of(item)).strip() for item in counts.index[numeric]]
    few = len(set(codes)) <= _MOST_CODES and all(code.isdecimal() for code in codes)
    words = [str(item) for item in counts.index[~numeric]]
    return not (few and words and not any(map(_NO_VALUE.fullmatch, words)))


def _marks_events(column: pd.Series, present: pd.Series) -> bool:
    """Return whether a blank means 0: the rest are ones, or sporadic amounts like discounts."""
    values = present.unique().tolist()
    if not 0 < len(values) <= _MOST_CODES or not all(looks_numeric(v) and v != 0 for v in values):
        return False
    spells = np.count_nonzero(np.diff(column.notna().to_numpy(int), prepend=0) > 0)
    return values == [1] or bool(2 * len(present) < len(column) and spells > 1)


def _source(name: Any, column: pd.Series, observed: Mask) -> SourceColumn:
    """Classify a column as numeric, flag, categorical or ignored.

    Blanks count only in the rows where y is `observed`.
    """
    column = kinds.standard(column)
    if kinds.has_number_dtype(column) and not column.hasnans:
        return SourceColumn(name)
    present = column[~kinds.blanks(column)]
    has_blanks = not column.index[observed].isin(present.index).all()
    categorical = isinstance(column.dtype, pd.CategoricalDtype)
    words = len(present) and isinstance(present.iloc[0], str)
    constant = present.astype(str).nunique() < 2
    if has_blanks and not categorical and not words and _marks_events(column, present):
        return SourceColumn(name, flag=True)
    is_number = len(present) and looks_numeric(present.iloc[0]) and not has_blanks
    if constant and not (is_number or (len(present) and (categorical or words))):
        value = kinds.number_of(present.iloc[0]) if len(present) else None
        return SourceColumn(name, ignored=True, value=value)
    if kinds.has_number_dtype(column):
        return SourceColumn(name)
    if categorical:
        levels = present.cat.remove_unused_categories().cat.categories.tolist()
    elif not kinds.has_label_dtype(column):
        raise InputTypeError(
            f"X's column {name!r} has type {column.dtype}. Turn it into numbers, or drop it."
        )
    elif _holds_numbers(present.astype(object)):
        return SourceColumn(name, ignored=constant)
    else:
        levels = sorted(set(map(level_of, set(present))), key=str)
    return SourceColumn(name, (BLANK, *levels) if has_blanks else tuple(levels))


def _merged(own: SourceColumn, panel: SourceColumn | None) -> SourceColumn:
    """Return a series' column with the levels or the flag status that it has in the panel."""
    if panel is not None and panel.levels is not None:
        return panel._replace(levels=tuple(dict.fromkeys([*panel.levels, *(own.levels or ())])))
    return panel if panel is not None and panel.flag and own.levels is None else own


def describe(
    X: pd.DataFrame,
    observed: Mask,
    lags: Any,
    past_only: Collection[Any],
    known: Sequence[SourceColumn] = (),
) -> Columns:
    """Return the columns of X with their kinds, and the regressors that are made from them.

    `lags` lists the candidate lags of all columns, or maps a column to its list. `known` holds the
    columns of a panel, which supply levels and flags that this series has not yet shown.
    """
    panel = {source.name: source for source in known}
    _check_width(X.shape[1], len(X))
    merged = (_merged(_source(name, x, observed), panel.get(name)) for name, x in X.items())
    sources = tuple(source._replace(past_only=source.name in past_only) for source in merged)
    unknown = [name for name in lags if name not in X.columns] if isinstance(lags, dict) else []
    if unknown:
        raise InputError(
            f"{unknown[0]!r} is given lags, but is not a column of X. Correct the name."
        )
    offered = [lags.get(s.name, (0,)) if isinstance(lags, dict) else lags for s in sources]
    return _with_features(sources, offered, len(X))


def _with_features(sources: tuple[SourceColumn, ...], lags: list[Any], length: int) -> Columns:
    """Return the columns with a regressor for each of their lags and dummies."""
    # A category with one level keeps its constant column, to be set aside by name.
    codes = [range(min(1, len(s.levels) - 1), len(s.levels)) if s.levels else [0] for s in sources]
    _check_width(sum(len(a) * len(b) for a, b in zip(lags, codes, strict=True)), length)
    features = (
        Feature(source, level, lag)
        for source in range(len(sources))
        for lag in lags[source]
        for level in codes[source]
    )
    return Columns(sources, tuple(features))


def _widened(source: SourceColumn, column: pd.Series) -> SourceColumn:
    """Return a column's description with what later values show: new levels, or that it varies."""
    if source.levels is not None:
        new = column[(_codes(column, source.levels) == UNSEEN)].astype(object).unique()
        return source._replace(levels=(*source.levels, *dict.fromkeys(map(level_of, new))))
    present = kinds.standard(column[~kinds.blanks(column)]) if source.ignored else column[:0]
    if not len(present) or (present == source.value).all():
        return source
    if kinds.has_number_dtype(present):  # After nothing but blanks, a blank means 0.
        return source._replace(ignored=False, flag=source.value is None)
    if source.value is None and all(isinstance(item, str) for item in present):
        return _widened(source._replace(ignored=False, levels=(BLANK,)), present)
    return source


def widened(columns: Columns, X: pd.DataFrame) -> Columns | None:
    """Return the columns as later rows of X show them to be, or None if those show nothing new.

    Stored codes keep their meaning, but the regressors are numbered afresh, and have no holidays.
    """
    sources = tuple(
        _widened(one, X[one.name]) if (one.levels or one.ignored) and one.name in X else one
        for one in columns.sources
    )
    if sources == columns.sources:
        return None
    lags = [sorted({f.lag for f in columns.features if f.source == i}) for i in range(len(sources))]
    return _with_features(sources, lags, len(X))


def _check_width(width: int, length: int) -> None:
    if width > limits.MAX_COLUMNS or width * length > limits.MAX_CELLS:
        raise InputError(
            f"X gives {width:,} regressors of {length:,} rows, counting categories and lags. The "
            f"limits are {limits.MAX_COLUMNS:,} regressors and {limits.MAX_CELLS:,} values. Drop "
            "columns, such as any that holds identifiers."
        )
