"""The saved form of a panel: a header, and then its shards in pieces of a few hundred series."""

import uuid
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from skarima_select.estimators.base.forecaster import Forecaster
from skarima_select.estimators.base.sktime_fit import SktimeFit
from skarima_select.exceptions import FormatError, InputError
from skarima_select.fitted.model import FittedModel
from skarima_select.fitted.monitoring import RecentErrors
from skarima_select.inputs.holidays.saved_names import match_holiday_names
from skarima_select.panel.catalogue import shards
from skarima_select.panel.catalogue.fitted_panel import FittedPanel
from skarima_select.panel.catalogue.outlook import Setting
from skarima_select.panel.catalogue.refitting import Record
from skarima_select.panel.catalogue.shards import Shard
from skarima_select.panel.fitting import SeriesFit, SubclassFit
from skarima_select.panel.long_table import Keys
from skarima_select.panel.running import RunOptions, packed
from skarima_select.panel.table_calendar import TableCalendar
from skarima_select.persistence import archives, columns, file_format
from skarima_select.persistence.archives import State

HEADER = "panel"
"""The name of the header's file, in the folder of a panel that is saved by partition."""
_SERIES_A_PIECE = 250  # Arrays that the series of a piece share are stored once.

Opened = tuple[dict[str, Any], FittedPanel | None]
"""The arguments of a `PanelForecaster`, and its fitted state."""


def _packed(record: Record) -> dict[str, Any]:
    fit: Any = record.fit
    if isinstance(fit, SubclassFit):
        fit = {"forecaster": fit.forecaster}
    elif isinstance(fit, SeriesFit):
        fit = {"sample": fit.model.sample, "choice": fit.model.choice}
    return record._asdict() | {"fit": fit, "errors": record.errors._asdict()}


def _unpacked(content: dict[str, Any], fitter: Any) -> Record:
    fit: SeriesFit | SktimeFit | None = None
    if not isinstance(saved := content["fit"], dict):
        fit = saved
    elif "forecaster" in saved:
        fit = SubclassFit.around(saved["forecaster"])
    else:
        sample = match_holiday_names(saved["sample"])
        fit = SeriesFit.of(FittedModel(fitter, sample, saved["choice"]))
    return Record(**content)._replace(fit=fit, errors=RecentErrors(**content["errors"]))


def states_of(shard: Shard) -> Iterator[State]:
    """Yield a state with a shard's tables, and then those with its records."""
    tables = {name: getattr(shard, name) for name in ("rows", "plan", "ids")}
    yield file_format.to_state({"tables": {k: columns.take_apart(t) for k, t in tables.items()}})
    for first in range(0, len(shard.records), _SERIES_A_PIECE):
        records = shard.records[first : first + _SERIES_A_PIECE]
        yield file_format.to_state({"records": list(map(_packed, records))})


def _fitter_of(forecaster: Any) -> Any:
    return (
        replace(forecaster.make_fitter(), panel=None)
        if isinstance(forecaster, Forecaster)
        else None
    )


def shard_from(states: Iterable[State], forecaster: Any) -> Shard:
    """Return one shard with the series of all the shards that gave the states."""
    fitter, parts = _fitter_of(forecaster), list[Shard]()
    for content in map(file_format.from_state, states):
        if "tables" in content:
            rows, plan, ids = map(columns.put_together, content["tables"].values())
            parts.append(Shard(rows, plan, ids, []))
        parts[-1].records.extend(_unpacked(one, fitter) for one in content.get("records", ()))
    return shards.joined(parts)


def _header(parameters: dict[str, Any], panel: FittedPanel | None) -> dict[str, Any]:
    """Return all that a panel holds besides its shards, as plain data."""
    if panel is None:
        return {"parameters": parameters}
    calendar, parsed = panel.setting.calendar._asdict(), panel.setting.calendar.parsed_times
    if parsed is not None:
        calendar["parsed_times"] = columns.take_apart(
            pd.DataFrame({"text": parsed.index, "time": parsed.array})
        )
    fields = {name: getattr(panel, name) for name in ("columns", "pooled_at", "polars_schema")}
    content = {"forecaster": panel.setting.forecaster, "calendar": calendar, "fields": fields}
    content |= {"keys": list(panel.keys), "models": columns.take_apart(panel.models)}
    return content | {"parameters": parameters}


def _panel(header: dict[str, Any], parts: list[Any]) -> FittedPanel:
    calendar, given = header["calendar"], header["parameters"]
    if (parsed := columns.put_together(calendar["parsed_times"])) is not None:
        calendar["parsed_times"] = parsed["time"].set_axis(pd.Index(parsed["text"], dtype=object))
    return FittedPanel(
        setting=Setting(header["forecaster"], TableCalendar(**calendar)),
        keys=Keys(*header["keys"]),
        shards=parts,
        models=columns.put_together(header["models"]),
        options=RunOptions(*(given[name] for name in RunOptions._fields)),
        **header["fields"],
    )


def all_states(parameters: dict[str, Any], panel: FittedPanel | None) -> Iterator[State]:
    """Yield the header and then each shard's states. Those on Dask are fetched one by one."""
    yield file_format.to_state(_header(parameters, panel))
    for shard in panel.shards if panel else ():
        yield from states_of(shard if isinstance(shard, Shard) else shard.compute())


def from_states(states: Iterator[State], folder: Path | None = None) -> Opened:
    """Return the parameters and the panel that gave the states, or whose parts are in a folder."""
    header = file_format.from_state(next(states, {}))
    if "forecaster" not in header:
        return header["parameters"], None
    if folder is None:
        parts = [shard_from(states, header["forecaster"])]
    else:
        parts = _read_by_partition(folder, header["parts"], header["forecaster"])
    return header["parameters"], _panel(header, parts)


def save(path: Path, parameters: dict[str, Any], panel: FittedPanel) -> None:
    """Write a panel to a file or, from Dask, to a folder."""
    if path.exists() and path.is_dir() != panel.on_dask:
        wanted = "a folder, since it is on Dask" if panel.on_dask else "a file"
        raise InputError(f"path is {path}, but this panel is saved as {wanted}. Give another path.")
    if panel.on_dask:
        _write_by_partition(path.resolve(), _header(parameters, panel), panel.shards)
    else:
        archives.write(path, all_states(parameters, panel))


def load(path: Path) -> Opened:
    """Return the parameters and the panel that `save` wrote."""
    if not path.is_dir():
        return from_states(archives.read(path))
    if not (path / HEADER).is_file():
        raise FormatError(f"{path} is no saved panel: it has no file {HEADER!r}. Check the path.")
    return from_states(archives.read(path / HEADER), path.resolve())


def _write_part(shard: Shard, path: Path) -> None:
    archives.write(path, states_of(shard))


def _read_part(path: Path, forecaster: Any) -> Shard:
    if not path.is_file():
        raise FormatError(f"The saved panel is damaged: {path} is missing. Open another copy.")
    return shard_from(archives.read(path), forecaster)


def _write_by_partition(folder: Path, header: dict[str, Any], shards: list[Any]) -> None:
    """Have Dask's workers write their shards, and only then replace the header that lists them."""
    import dask

    folder.mkdir(exist_ok=True)
    turn = uuid.uuid4().hex
    names = [f"part-{turn}-{number}" for number in range(len(shards))]
    pairs = zip(shards, names, strict=True)
    dask.compute(*(dask.delayed(_write_part)(shard, folder / name) for shard, name in pairs))
    archives.write(folder / HEADER, [file_format.to_state(header | {"parts": names})])
    for path in folder.glob(f"part-{'[0-9a-f]' * len(turn)}-*"):
        if path.name not in names:
            path.unlink()


def _read_by_partition(folder: Path, names: list[str], forecaster: Any) -> list[Any]:
    """Have Dask's workers open the shards, and keep them."""
    import dask

    given = packed(forecaster)
    parts = dask.persist(*(dask.delayed(_read_part)(folder / name, given) for name in names))
    dask.compute(*(dask.delayed(len)(part) for part in parts))  # Damage is reported at once.
    return list(parts)
