"""What the regressors do in an ensemble's shrinkage members, in words and sizes."""

import numpy as np

from skarima_select.model.mixture import Mixture
from skarima_select.model.problem import observed_span
from skarima_select.model.spec import Data
from skarima_select.regressors.bases import Block, Hinges, Input, Pattern, Rows, block_effects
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


def effects_section(mixture: Mixture, data: Data, labels: Labels) -> Section:
    """Each regressor's effect in the heaviest shrinkage member: its form and its spread."""
    member = next((fit for fit in mixture.fits if isinstance(fit, ShrinkageFit)), None)
    if member is None or not member.spec.columns:
        return Section()
    first, stop, _ = observed_span(data.y)
    rows = Rows(data.X, data.calendar, member.start if first < member.start < stop else first, stop)
    parts: dict[int | None, dict[str, np.ndarray]] = {}
    for block, effect in zip(
        member.blocks, block_effects(member.blocks, member.beta, rows), strict=True
    ):
        forms = parts.setdefault(block.column, {})
        forms[_form(block)] = forms.get(_form(block), 0.0) + member.size * effect
    table: list[list[object]] = [["", "average slope", "std. deviation", "form"]]
    for column, slope in zip(member.spec.columns, member.slopes, strict=False):
        size = float(np.std(sum(parts[column].values())))
        named = [form for form, effect in parts[column].items() if effect.std() >= _VISIBLE * size]
        table.append(
            [
                labels.column(column),
                float(slope),
                size,
                ", ".join(n for n in named if n != "straight") or "straight",
            ]
        )
    return Section(
        f"Effects on {scale_name(member.scale)}, in the heaviest shrinkage member", table=table
    )
