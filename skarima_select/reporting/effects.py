"""Summary tables of the size and form of the regressors' effects in an ensemble."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from skarima_select.arrays import Vector
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.spec import Data
from skarima_select.regressors.bases import Block, Flags, Hinges, Input, Pattern
from skarima_select.reporting.naming import Labels, scale_name
from skarima_select.reporting.summary import Section

# A form is named if it moves y by at least this share of what the whole effect does.
_VISIBLE = 0.1


def _form(block: Block) -> str:
    source = block.basis.source if isinstance(block.basis, Hinges) else block.basis
    if block.pattern != Pattern():
        return "varies with the season"
    if isinstance(source, Input) and (source.delay or source.half_life):
        return "lagged"
    return "curved" if isinstance(block.basis, Hinges) else "linear"


def effect_forms(mixture: Mixture, data: Data, labels: Labels) -> dict[Hashable, str]:
    """Return the forms of the effects that are not linear in the heaviest ridge member."""
    parts: dict[int, dict[str, Vector]] = {}
    each = (list(m.effects(c.view(mixture.visible(data)))) for _, m, c in mixture.entries())
    for block, effect in next(filter(None, each), ()):
        for column in () if isinstance(block.basis, Flags) else block.columns:
            forms = parts.setdefault(column, {})
            forms[_form(block)] = forms.get(_form(block), 0.0) + effect
    named = {}
    for column, forms in parts.items():
        least = _VISIBLE * np.std(sum(forms.values()))
        if shown := [
            form for form, one in forms.items() if form != "linear" and one.std() >= least
        ]:
            named[labels.column(column)] = ", ".join(shown)
    return named


def effects_section(table: pd.DataFrame, steps: int, forms: dict[Hashable, str]) -> Section:
    """Return the section of an `effect_table`, with any forms that are not linear."""
    if table.empty:
        return Section()
    lines = [f"The mean change in {steps} steps of forecasts for one more unit, from all members."]
    lines += ["The form is that in the heaviest ridge member."] * bool(forms)
    header = ["", "effect", "lower 95%", "upper 95%"] + ["form"] * bool(forms)
    rows = [[*row, forms.get(row[0], "linear")][: len(header)] for row in table.itertuples()]
    return Section("Effects on y", lines, [header, *rows])


def holiday_section(mixture: Mixture, data: Data, labels: Labels) -> Section:
    """Return the holidays' coefficients in the heaviest member that has any."""
    for weight, member, component in mixture.entries():
        if labels.holidays.intersection(member.spec.columns):
            fit = member.as_fit(component.view(mixture.visible(data)))[0]
            pairs = zip(fit.spec.columns, fit.beta[int(fit.spec.constant) :].tolist(), strict=False)
            if rows := [[labels.column(c), b] for c, b in pairs if b and c in labels.holidays]:
                where = (
                    f"on {scale_name(member.scale)}, in one member with {weight:.0%} of the weight"
                )
                return Section(f"Holiday effects {where}", table=[["", "effect"], *rows])
    return Section()
