"""The record of a search: every candidate tried, held by column."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from skarima_select.arrays import Integers, Mask, Vector
from skarima_select.exceptions import SkarimaError
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.spec import Fit, Spec
from skarima_select.selection.criteria import (
    FISHER,
    RELATIVE,
    STANDALONE,
    Evidence,
    f_pvalue,
    likelihood_pvalue,
)
from skarima_select.selection.space import Remark

OK, NEGLIGIBLE = "ok", "negligible weight"
Record = TypeVar("Record")


class Table(NamedTuple):
    """Row i is `specs[which[i]]` with the constant and columns marked in `included[i]`.

    `included` starts with the constant, then has one flag per column of X. `status`
    indexes `statuses`. `extras` holds any further numbers, by name. `full` is the
    largest model, which Cp and its variants refer to. `unlisted` counts rows that were
    left out on saving. `peak` is the highest log likelihood of a sound fit, which p-values are
    measured from; without it, they come from Cp.
    """

    specs: tuple[Spec, ...]
    which: Integers
    included: Mask
    evidence: Evidence
    statuses: tuple[str, ...]
    status: Integers
    extras: dict[str, Vector]
    full: Evidence | None = None
    unlisted: int = 0
    peak: float | None = None

    def spec(self, row: int) -> Spec:
        """Return the specification of the model in a row."""
        flags = self.included[row]
        columns = tuple(np.flatnonzero(flags[1:]).tolist())
        return self.specs[self.which[row]]._replace(constant=bool(flags[0]), columns=columns)

    def take(self, rows: Integers) -> "Table":
        """Return a table of the given rows, in the given order."""
        used, which = np.unique(self.which[rows], return_inverse=True)
        return self._replace(
            specs=tuple(self.specs[i] for i in used),
            which=which,
            included=self.included[rows],
            evidence=Evidence(*(column[rows] for column in self.evidence)),
            status=self.status[rows],
            extras={name: column[rows] for name, column in self.extras.items()},
        )

    def scores(self) -> dict[str, Vector]:
        """Return every criterion that can be computed, and the extras, by name."""
        blank = np.where(np.isnan(self.evidence.loglik), np.nan, 0.0)
        scores = {name: score(self.evidence) + blank for name, score in STANDALONE.items()}
        if self.full is not None:
            has_information = np.isfinite(self.evidence.log_information[0])
            for name, score in {**RELATIVE, "pvalue": f_pvalue}.items():
                if has_information or name not in FISHER:
                    scores[name] = score(self.evidence, self.full)
            if self.peak is not None:
                scores["pvalue"] = likelihood_pvalue(self.evidence, self.full, self.peak)
        return scores | self.extras

    def against(self, full: Evidence) -> "Table":
        """Return the table with `full` as the reference model for Cp, and with `peak` set."""
        sound = self.evidence.loglik[self.status == 0]
        return self._replace(full=full, peak=float(np.fmax.reduce(sound, initial=full.loglik)))

    def marked(self, rows: Mask, reason: str) -> "Table":
        """Return the table with the flagged rows set aside, and `reason` as their status."""
        status = np.where(rows, len(self.statuses), self.status)
        return self._replace(statuses=(*self.statuses, reason), status=status)


def concatenate(tables: Sequence[Table], absent: float = 0.0) -> Table:
    """Stack the rows of the tables. An extra that a table lacks is filled with `absent`."""
    names = dict.fromkeys(name for table in tables for name in table.extras)
    statuses = tuple(dict.fromkeys(text for table in tables for text in table.statuses))
    offsets = np.cumsum([0, *(len(table.specs) for table in tables)])
    codes = [np.array([statuses.index(text) for text in t.statuses])[t.status] for t in tables]
    return Table(
        tuple(spec for table in tables for spec in table.specs),
        np.concatenate([table.which + at for table, at in zip(tables, offsets, strict=False)]),
        np.concatenate([table.included for table in tables]),
        Evidence(*map(np.concatenate, zip(*(table.evidence for table in tables), strict=True))),
        statuses,
        np.concatenate(codes),
        {
            k: np.concatenate([t.extras.get(k, np.full(len(t.which), absent)) for t in tables])
            for k in names
        },
    )


def tabulate(
    specs: Sequence[Spec], evidence: Sequence[tuple[Any, ...]], status: Sequence[str], width: int
) -> Table:
    """Make a table of candidates that were scored one by one. X has `width` columns.

    Each entry of `evidence` is an `Evidence`, or just its first fields.
    """
    included = np.zeros((len(specs), width + 1), dtype=bool)
    included[:, 0] = [spec.constant for spec in specs]
    for row, spec in enumerate(specs if width else ()):
        included[row, 1:][list(spec.columns)] = True
    statuses = tuple(dict.fromkeys([OK, *status]))
    codes = np.array([statuses.index(text) for text in status])
    known = [np.array(column) for column in zip(*evidence, strict=True)]
    columns = Evidence(*known, *np.full((len(Evidence._fields) - len(known), len(specs)), np.nan))
    return Table(tuple(specs), np.arange(len(specs)), included, columns, statuses, codes, {})


class Choice(NamedTuple):
    """A fitted model, with the record of the search that chose it."""

    mixture: Mixture
    table: Table | None = None
    remarks: tuple[Remark, ...] = ()
    set_aside: tuple[int, ...] = ()
    """Columns of X that add nothing to the others."""
    record: tuple[Any, ...] = ()
    """Whatever else the method found, as a named tuple of its own. Read it with `record_of`."""
    stale: bool = False
    """Whether the data may have changed since the estimates were made."""
    chosen_at: int = 0
    """The length of the y that the search saw, or 0 in a model saved up to release 0.3."""

    @property
    def candidates(self) -> Table:
        """The table of candidates. A model that was not chosen by a search raises an error."""
        if self.table is None:
            raise SkarimaError("This model was given and not chosen, so it has no candidates.")
        return self.table

    def record_of(self, kind: type[Record]) -> Record:
        """Return `record`, after checking that it has the expected type."""
        if not isinstance(self.record, kind):
            raise SkarimaError(f"This model has no {kind.__name__}. Fit it again.")
        return self.record

    @classmethod
    def of(cls, fit: Fit, offered: Sequence[int], table: Table | None = None) -> "Choice":
        """Wrap a single fit. Any offered column that it lacks is recorded as redundant."""
        redundant = tuple(c for c in offered if c not in fit.spec.columns)
        return cls(Mixture.of(fit), table, set_aside=redundant)
