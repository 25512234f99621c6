"""The saved form of a model: plain, versioned data that name no private module.

A state is {"format": n, "tree": compressed JSON, "blobs": [...]}. In the tree a record
is its name, from `RECORDS` or a model family's `records`, and its fields by name. So a class may
move, or gain a field with a default, without a new format. Arrays sit in `blobs` as bytes. So does
anything that is the user's own, such as a function, which pickle then stores as it sees fit.

To change the meaning or the name of a field, raise `FORMAT` and add a step to `upgrades.py`.
"""

import dataclasses
import datetime
import functools
import json
import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from skarima_select.ensemble.outliers.adjustment import OutlierAdjustment, OutlierEffect
from skarima_select.ensemble.pooling.coefficients import Coefficients, GroupLevel
from skarima_select.ensemble.pooling.design import PanelDesign
from skarima_select.ensemble.pooling.dynamics import Dynamics
from skarima_select.ensemble.pooling.estimation import PanelEstimates
from skarima_select.ensemble.pooling.shared_parameters import SharedParameters
from skarima_select.ensemble.pooling.unvaried_regressors import GroupEffect
from skarima_select.ensemble.registry import FAMILIES
from skarima_select.ensemble.task import EnsembleOptions
from skarima_select.ensemble.transforms.abnormal_stretch import AbnormalStretch, FlaggedStretch
from skarima_select.ensemble.transforms.ceiling import Saturation
from skarima_select.ensemble.transforms.closures import ClosedAsZeros
from skarima_select.ensemble.transforms.extra_cycles import ExtraCycle, SmoothSeason
from skarima_select.ensemble.transforms.seasonal_shift import SeasonalShift
from skarima_select.ensemble.transforms.structural_break import Truncation
from skarima_select.ensemble.transforms.zeros import Discontinuation, StockOuts
from skarima_select.exceptions import FormatError
from skarima_select.inputs.exog.columns import Columns, Feature, SourceColumn
from skarima_select.inputs.holidays.columns import Holidays
from skarima_select.inputs.holidays.dates import HolidayDates
from skarima_select.inputs.index import clocks
from skarima_select.inputs.index.timeline import Timeline
from skarima_select.inputs.index.uneven_clocks import Fiscal, Restarting
from skarima_select.inputs.pooling.panel_model import PanelModel
from skarima_select.inputs.sample import Sample
from skarima_select.model.boxcox import Scale
from skarima_select.model.forecasting.bounds import ExogRange, GrowthLimit
from skarima_select.model.forecasting.closures import Closure
from skarima_select.model.forecasting.mixture import Mixture, MixtureComponent
from skarima_select.model.forecasting.regarima_member import RegArimaMember
from skarima_select.model.spec import Factor, Filter, Fit, Spec
from skarima_select.persistence import tables
from skarima_select.persistence.upgrades import UPGRADES
from skarima_select.regressors import bases
from skarima_select.regressors.dated import HolidayWindow, MonthDay, MonthWave
from skarima_select.regressors.holidays import HolidayColumn
from skarima_select.regressors.terms import Outlier, Peak, Power, Wave
from skarima_select.reporting.history import ForecastHistory
from skarima_select.selection.cacf.order import CacfRecord
from skarima_select.selection.criteria import Evidence
from skarima_select.selection.fic.order import FicRecord
from skarima_select.selection.patterns.cycle import Cycle
from skarima_select.selection.space import Remark
from skarima_select.selection.table import Choice, Table

FORMAT = 4

RECORDS: dict[str, Any] = {
    "basis.block": bases.Block,
    "basis.dummies": bases.Dummies,
    "basis.flags": bases.Flags,
    "basis.harmonics": bases.Harmonics,
    "basis.hinges": bases.Hinges,
    "basis.input": bases.Input,
    "basis.level": bases.Level,
    "basis.pattern": bases.Pattern,
    "basis.trend": bases.Trend,
    "choice": Choice,
    "clock.counter": clocks.Counter,
    "clock.days": clocks.Days,
    "clock.fiscal": Fiscal,
    "clock.restarting": Restarting,
    "clock.instants": clocks.Instants,
    "clock.months": clocks.Months,
    "clock.offsets": clocks.Offsets,
    "clock.opening_hours": clocks.OpeningHours,
    "clock.periods": clocks.Periods,
    "closure": Closure,
    "columns": Columns,
    "cycle": Cycle,
    "evidence": Evidence,
    "factor": Factor,
    "feature": Feature,
    "filter": Filter,
    "fit": Fit,
    "history": ForecastHistory,
    "holidays": Holidays,
    "holidays.column": HolidayColumn,
    "holidays.dates": HolidayDates,
    "member.plain": RegArimaMember,
    "mixture": Mixture,
    "pool": PanelEstimates,
    "pool.design": PanelDesign,
    "pool.dynamics": Dynamics,
    "pool.effects": Coefficients,
    "pool.lesson": PanelModel,
    "pool.level": GroupLevel,
    "pool.loan": SharedParameters,
    "reach": ExogRange,
    "reading": MixtureComponent,
    "record.cacf": CacfRecord,
    "record.ensemble": EnsembleOptions,
    "record.fic": FicRecord,
    "remark": Remark,
    "sample": Sample,
    "scale": Scale,
    "shock": OutlierEffect,
    "shocks": OutlierAdjustment,
    "source": SourceColumn,
    "spec": Spec,
    "transform.abnormal_stretch": AbnormalStretch,
    "transform.discontinuation": Discontinuation,
    "transform.flagged_stretch": FlaggedStretch,
    "transform.seasonal_shift": SeasonalShift,
    "table": Table,
    "term.month_day": MonthDay,
    "term.month_wave": MonthWave,
    "term.reach": HolidayWindow,
    "term.outlier": Outlier,
    "term.peak": Peak,
    "term.power": Power,
    "term.wave": Wave,
    "treatment.borrowed": GroupEffect,
    "treatment.bounded": GrowthLimit,
    "treatment.cyclic": ExtraCycle,
    "treatment.interrupted": StockOuts,
    "treatment.outlined": SmoothSeason,
    "treatment.reopened": ClosedAsZeros,
    "treatment.saturating": Saturation,
    "treatment.since": Truncation,
    "timeline": Timeline,
}


def _records() -> dict[str, Any]:
    return RECORDS | {name: kind for one in FAMILIES.values() for name, kind in one.records.items()}


class _Blobs(list[Any]):
    """The blobs of a state. Equal arrays are packed once, and are one array when unpacked."""

    def __init__(self, items: Iterable[Any] = ()) -> None:
        super().__init__(items)
        self._places, self._arrays = dict[bytes, int](), dict[Any, np.ndarray]()

    def place_of(self, array: np.ndarray) -> int:
        if (place := self._places.setdefault(content := array.tobytes(), len(self))) == len(self):
            self.append(zlib.compress(content, 1))
        return place

    def array_at(self, place: int, dtype: str, shape: list[int]) -> np.ndarray:
        if (key := (place, dtype, *shape)) not in self._arrays:
            values = np.frombuffer(zlib.decompress(self[place]), dtype)
            self._arrays[key] = values.reshape(shape).copy()
        return self._arrays[key]


def _pack(value: Any, names: dict[type, str], blobs: _Blobs) -> Any:
    kind = type(value)
    if value is None or kind in (bool, int, float, str):
        return value
    if kind in names:
        is_class = dataclasses.is_dataclass(value)
        fields = [field.name for field in dataclasses.fields(value)] if is_class else value._fields
        packed = {field: _pack(getattr(value, field), names, blobs) for field in fields}
        return {"is": names[kind], "of": packed}
    if kind is list:
        return [_pack(item, names, blobs) for item in value]
    if kind in (tuple, dict):
        items = list(map(list, value.items())) if kind is dict else value
        return {"is": kind.__name__, "of": [_pack(item, names, blobs) for item in items]}
    if kind is np.ndarray and value.dtype.kind in "fib":
        return {"is": "array", "of": [blobs.place_of(value), value.dtype.str, value.shape]}
    if kind is np.ndarray and value.dtype == object and value.ndim == 1:
        return {"is": "objects", "of": _pack(value.tolist(), names, blobs)}
    if kind in (pd.Series, pd.DataFrame) and (parts := tables.take_apart(value)):
        return {"is": "pandas", "of": _pack(parts, names, blobs)}
    if isinstance(value, np.number | np.bool_):
        return value.item()
    if kind.__module__.startswith("pytz"):  # pandas 2's zones, which pandas 3 does without
        name, offset = value.zone, value.utcoffset(None)
        return {"is": "zone", "of": name or offset.total_seconds()}
    if isinstance(value, pd.Timestamp | pd.DatetimeIndex) and value.tz is not None:
        return {"is": "zoned", "of": _pack([value.tz_convert(None), value.tz], names, blobs)}
    blobs.append(value)
    return {"is": "object", "of": len(blobs) - 1}


def _unpack(records: dict[str, Any], blobs: _Blobs, node: dict[str, Any]) -> Any:
    """Return the value of a JSON object whose contents are already unpacked."""
    if (kind := node.get("is")) is None:  # the fields of a record
        return node
    content = node["of"]
    if kind in records:
        return records[kind](**content)
    if kind in ("tuple", "dict"):
        return tuple(content) if kind == "tuple" else dict(content)
    if kind == "array":
        return blobs.array_at(*content)
    if kind == "object":
        return blobs[content]
    if kind == "objects":
        return np.array(content, dtype=object)
    if kind == "pandas":
        return tables.put_together(*content)
    if kind == "zone":
        if isinstance(content, str):
            return pd.DatetimeTZDtype(tz=content).tz
        return datetime.timezone(datetime.timedelta(seconds=content))
    if kind == "zoned":
        times, zone = content
        return times.tz_localize("UTC").tz_convert(zone)
    raise FormatError(
        f"This model holds a {kind!r}, which no model family here knows. Register the "
        "family that made it before opening it."
    )


def to_state(content: dict[str, Any]) -> dict[str, Any]:
    """Pack a model's content into a state of the current format."""
    blobs, names = _Blobs(), {kind: name for name, kind in _records().items()}
    tree = json.dumps(_pack(content, names, blobs), separators=(",", ":"))
    return {"format": FORMAT, "tree": zlib.compress(tree.encode()), "blobs": list(blobs)}


def from_state(state: dict[str, Any]) -> dict[str, Any]:
    """Unpack what `to_state` of this or an earlier release gave."""
    if not isinstance(state.get("format"), int):
        raise FormatError(
            "This saved model is damaged: it names no format. Open another copy of it."
        )
    if state["format"] > FORMAT:
        raise FormatError(
            f"This model was saved in format {state['format']}, and this release of "
            f"skarima_select reads formats up to {FORMAT}. Upgrade skarima_select to open it."
        )
    try:
        text: bytes | str = zlib.decompress(state["tree"])
        for version in range(state["format"], FORMAT):
            text = json.dumps(UPGRADES[version](json.loads(text)))
        unpack = functools.partial(_unpack, _records(), _Blobs(state["blobs"]))
        return dict(json.loads(text, object_hook=unpack))
    except FormatError:
        raise
    except (zlib.error, LookupError, TypeError, ValueError) as error:
        raise FormatError(
            f"This saved model is damaged ({error}). Open another copy of it, or fit it again."
        ) from error
