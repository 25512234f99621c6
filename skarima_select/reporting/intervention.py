"""`Intervention`, the report on what an event did to y."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skarima_select.arrays import Integers, Mask, Matrix
from skarima_select.evaluation.intervention import FittedIntervention
from skarima_select.exceptions import InputError
from skarima_select.model.boxcox import Scale
from skarima_select.reporting import canvas
from skarima_select.reporting.canvas import ACCENT, ALERT, INK
from skarima_select.reporting.naming import scale_name
from skarima_select.reporting.summary import Section, Summary, pvalue

_COLUMNS = "effect", "lower", "upper", "percent", "percent_lower", "percent_upper"


def _compared(y: Any, without: Matrix) -> dict[str, Any]:
    """Return y, its counterfactual and the `_COLUMNS`, given what `Intervention._without` gives."""
    three = without[0], without.max(axis=0), without.min(axis=0)
    # A percentage of a value that is not positive means nothing.
    percents = [100 * (y / np.where(one > 0, one, np.nan) - 1) for one in three]
    effects = zip(_COLUMNS, [*(y - one for one in three), *percents], strict=True)
    return {"y": y, "counterfactual": without[0], **dict(effects)}


@dataclass(frozen=True, repr=False)
class Intervention:
    """What an event did to y. A forecaster's `intervention` method returns it.

    Attributes
    ----------
    kind : str
    time : label
        The first time that the event affects.
    coverage : float
        That of every interval.
    """

    kind: str
    time: Any
    coverage: float
    _found: FittedIntervention
    _y: pd.Series
    """y, with any gaps filled by the model."""
    _positions: Integers
    """The model's position for each of y's times."""
    _open: Mask
    _observed: Mask
    _model: str

    @property
    def _scale(self) -> Scale:
        return Scale(self._found.fit.spec.box_cox, self._found.fit.pivot)

    @property
    def decay(self) -> float | None:
        """For a decaying effect, the share of it that is left after each step."""
        return self._found.profile[0].outlier.decay if self.kind == "decay" else None

    @property
    def coefficient(self) -> pd.Series:
        """The size on the model's scale: `estimate`, `stderr`, `pvalue`, `lower` and `upper`."""
        found = self._found
        stderr = np.ptp([one.size for one in found.boundary(1.0)]) / 2
        ends = [one.size for one in found.boundary(found.critical_value(self.coverage))]
        values = found.profile[0].size, stderr, found.pvalue(), min(ends), max(ends)
        return pd.Series(values, ["estimate", "stderr", "pvalue", "lower", "upper"], name=self.kind)

    def _without(self, rows: Integers) -> Matrix:
        """Return rows of what y would have been: at the estimate, and then at each extreme."""
        found, y, at = self._found, self._y.to_numpy()[rows], self._positions[rows]
        estimates = found.profile[0], *found.boundary(found.critical_value(self.coverage))
        effects = np.array([one.effect(at) for one in estimates]) * self._open[rows]
        return np.where(effects != 0, self._scale.inverse(self._scale.forward(y) - effects), y)

    @property
    def effects(self) -> pd.DataFrame:
        """By time from the event on: `y`, the `counterfactual` without it, and the difference.

        That is `effect`, `lower` and `upper` in units of y, and the three `percent` columns as a
        share of the counterfactual. Where `observed` is false, y is the model's estimate.
        """
        rows = np.arange(self._y.index.get_loc(self.time), len(self._y))
        table = _compared(self._y.to_numpy()[rows], self._without(rows))
        return pd.DataFrame({**table, "observed": self._observed[rows]}, self._y.index[rows])

    def total(self, start: Any = None, end: Any = None) -> pd.Series:
        """Sum the effect over a period, with the entries of a row of `effects`.

        `observed` is the share of the period in which y is not missing.

        `start` and `end` are times, and both are included. The default period runs from the event
        to the end of y.
        """
        index, start = self._y.index, self.time if start is None else start
        span = f"Give times from {index[0]} to {index[-1]}, with start first."
        try:
            rows = np.arange(len(index))[index.slice_indexer(start, end)]
            outside = any(t is not None and not len(self._y.loc[t:t]) for t in (start, end))
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"start is {start!r} and end is {end!r}. {span}") from error
        if outside or not len(rows):
            raise InputError(f"start is {start!r} and end is {end!r}. {span}")
        if (unknown := self._y.iloc[rows].isna()).any():
            raise InputError(
                f"y and X are both missing at {unknown.idxmax()}. Fit with X there, or give a "
                "start and an end that leave it out."
            )
        without = self._without(rows).sum(axis=1)
        table = _compared(self._y.iloc[rows].sum(), without)
        table["observed"] = self._observed[rows].mean()
        return pd.Series(table, name=f"{index[rows[0]]} to {index[rows[-1]]}", dtype=float)

    def summary(self) -> Summary:
        """Describe the effect: its coefficient, and its size at first, at last and in total."""
        size, effects, draws = self.coefficient, self.effects, len(self._found.ratios)
        rate = "" if self.decay is None else f" {self.decay:.1%} of it is left after each step."
        level = f"{100 * self.coverage:g}%"
        lines = [
            f"The model without it is {self._model}.",
            f"On {scale_name(self._scale)} its coefficient is {size.estimate:.4g} (std. error "
            f"{size.stderr:.4g}, p-value {pvalue(size.pvalue)}).{rate}",
            f"The {level} intervals rest on "
            + (f"{draws} bootstrap samples." if draws else "Student's t, and may be too short."),
        ]
        parts = {"first step": effects.iloc[0], "last step": effects.iloc[-1]}
        parts |= {} if effects.y.isna().any() else {f"sum of {len(effects)} steps": self.total()}
        rows = [[name, *row[list(_COLUMNS)]] for name, row in parts.items()]
        header = ["", "effect", "lower", "upper", "percent", "lower", "upper"]
        title = f"Intervention: {self.kind} at {self.time}"
        return Summary.of([Section(title, lines), Section("Effect on y", table=[header, *rows])])

    def __repr__(self) -> str:
        return str(self.summary())

    def plot(self, *, ax: Any = None) -> Any:
        """Plot y against what it would have been, from some time before the event. Returns `ax`."""
        effects, ax = self.effects, canvas.axes(ax)
        y, after = (
            self._y.where(self._observed).iloc[-max(3 * len(effects), len(effects) + 24) :],
            canvas.times(effects.index),
        )
        ax.plot(canvas.times(y.index), y, color=INK, linewidth=1.2, label="what happened")
        bounds = effects.y - effects.upper, effects.y - effects.lower
        label = f"{100 * self.coverage:g}% interval"
        if self.kind == "pulse":
            ax.vlines(after[0], *(b.iloc[0] for b in bounds), ACCENT, alpha=0.3, lw=6, label=label)
        else:
            ax.fill_between(after, *bounds, color=ACCENT, alpha=0.2, linewidth=0, label=label)
        shown = slice(1 if self.kind == "pulse" else None)
        line = after[shown], effects.counterfactual.iloc[shown]
        ax.plot(*line, ".-", color=ACCENT, linewidth=1.2, label=f"without the {self.kind}")
        ax.axvline(after[0], color=ALERT, linestyle="--", linewidth=0.8)
        ax.set_ylabel(canvas.literal("y" if y.name is None else y.name))
        canvas.concise_dates(ax)
        ax.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncols=3)
        return ax
