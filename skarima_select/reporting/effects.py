"""Summary tables of the size and form of the regressors' effects in an ensemble."""

import numpy as np

from skarima_select.arrays import Vector
from skarima_select.model.forecasting.member import Member
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.forecasting.regarima_member import RegArimaMember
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


def effect_sections(mixture: Mixture, data: Data, labels: Labels) -> list[Section]:
    """Return tables of the effects in the heaviest ridge member, or else in the ARIMA members."""
    visible = mixture.visible(data)
    for _, member, component in mixture.entries():
        if effects := list(member.effects(view := component.view(visible))):
            return _ridge_sections(member, effects, view, labels)
    return _arima_sections(mixture, visible, labels)


def _arima_sections(mixture: Mixture, data: Data, labels: Labels) -> list[Section]:
    """Return a table of each regressor's weighted mean coefficient in the ARIMA members.

    It averages over the members that have the regressor and the scale of the heaviest of them.
    """
    arima = [
        (w, m) for w, m, _ in mixture.entries() if isinstance(m, RegArimaMember) and m.spec.columns
    ]
    if not arima:
        return []
    sums, heaviest = np.zeros((2, data.X.shape[1])), arima[0][1]
    for weight, member in arima:
        if member.spec.box_cox == heaviest.spec.box_cox:
            columns = list(member.spec.columns)
            slopes = member.fit.beta[int(member.spec.constant) :]
            sums[0, columns] += weight
            sums[1, columns] += weight * slopes[: len(columns)]
    seen = np.flatnonzero(~np.isnan(data.y))
    rows: list[list[object]] = [["", "slope", "std. deviation"]]
    for column in np.flatnonzero(sums[0]).tolist():
        slope = sums[1, column] / sums[0, column]
        rows.append([labels.column(column), slope, np.nanstd(slope * data.X[seen, column])])
    where = f"on {scale_name(heaviest.scale)}, averaged over the ARIMA members that have them"
    return [Section(f"Effects {where}", table=rows)]


def _ridge_sections(
    member: Member, effects: list[tuple[Block, Vector]], data: Data, labels: Labels
) -> list[Section]:
    """Return the tables of one ridge member's regressor effects and holiday effects."""
    parts: dict[int, dict[str, Vector]] = {}
    for block, effect in effects:
        for column in () if isinstance(block.basis, Flags) else block.columns:
            forms = parts.setdefault(column, {})
            forms[_form(block)] = forms.get(_form(block), 0.0) + effect
    fit = member.as_fit(data)[0]
    slopes = fit.beta[int(fit.spec.constant) :].tolist()
    regressors: list[list[object]] = [["", "linear slope", "std. deviation", "form"]]
    holidays: list[list[object]] = [["", "effect"]]
    for column, slope in zip(member.spec.columns, slopes, strict=False):
        if column not in parts:
            holidays += [[labels.column(column), slope]] if slope else []
            continue
        size = float(np.std(sum(parts[column].values())))
        named = [form for form, effect in parts[column].items() if effect.std() >= _VISIBLE * size]
        form = ", ".join(name for name in named if name != "linear") or "linear"
        regressors.append([labels.column(column), slope, size, form])
    where = f"on {scale_name(member.scale)}, in the ridge member with the largest weight"
    tables = {"Effects": regressors, "Holiday effects": holidays}
    return [Section(f"{name} {where}", table=rows) for name, rows in tables.items() if rows[1:]]
