"""What the regressors do in an ensemble's shrinkage members, in words and sizes."""

import numpy as np

from skarima_select.arrays import Vector
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.problem import observed_span
from skarima_select.model.spec import Data
from skarima_select.regressors.bases import (
    Block,
    Flags,
    Hinges,
    Input,
    Pattern,
    Rows,
    block_effects,
)
from skarima_select.reporting.naming import Labels, scale_name
from skarima_select.reporting.summary import Section
from skarima_select.selection.ensemble.shrinkage import ShrinkageFit

# A form is named if it moves y by at least this share of what the whole effect does.
_VISIBLE = 0.1


def _form(block: Block) -> str:
    source = block.carrier.source if isinstance(block.carrier, Hinges) else block.carrier
    if block.pattern != Pattern():
        return "varies with the season"
    if isinstance(source, Input) and (source.delay or source.half_life):
        return "lingers"
    return "curved" if isinstance(block.carrier, Hinges) else "straight"


def effect_sections(mixture: Mixture, data: Data, labels: Labels) -> list[Section]:
    """The regressors and the holidays in the heaviest shrinkage member."""
    member = next((fit for fit in mixture.fits if isinstance(fit, ShrinkageFit)), None)
    if member is None:
        return []
    first, stop, _ = observed_span(data.y)
    rows = Rows(data.X, data.calendar, member.start if first < member.start < stop else first, stop)
    parts: dict[int, dict[str, Vector]] = {}
    for block, effect in zip(
        member.blocks, block_effects(member.blocks, member.beta, rows), strict=True
    ):
        for column in () if isinstance(block.carrier, Flags) else block.columns:
            forms = parts.setdefault(column, {})
            forms[_form(block)] = forms.get(_form(block), 0.0) + member.size * effect
    regressors: list[list[object]] = [["", "average slope", "std. deviation", "form"]]
    holidays: list[list[object]] = [["", "effect"]]
    for column, slope in zip(member.spec.columns, member.slopes.tolist(), strict=False):
        if column not in parts:
            holidays += [[labels.column(column), slope]] if slope else []
            continue
        size = float(np.std(sum(parts[column].values())))
        named = [form for form, effect in parts[column].items() if effect.std() >= _VISIBLE * size]
        form = ", ".join(name for name in named if name != "straight") or "straight"
        regressors.append([labels.column(column), slope, size, form])
    where = f"on {scale_name(member.scale)}, in the heaviest shrinkage member"
    tables = {"Effects": regressors, "Holidays' effects": holidays}
    return [Section(f"{name} {where}", table=rows) for name, rows in tables.items() if rows[1:]]
