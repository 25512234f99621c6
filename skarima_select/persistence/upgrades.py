"""Turn the tree of a saved model into that of the next format. `file_format` describes trees."""

import functools
from collections.abc import Callable
from typing import Any

Node = dict[str, Any]
_SOURCES_2 = {"member.sparse": "counts", "member.shrinkage": "shrunken", "fit": "linear"}
_FAMILIES_4 = {"linear": "arima", "shrunken": "ridge"}
_FIELDS_4 = {
    "mixture": {"readings": "components", "column_range": "exog_range"},
    "reading": {"source": "family", "treatments": "transforms"},
    "member.pooled": {"loan": "shared"},
    "pool": {"effects": "coefficients"},
    "pool.lesson": {"pool": "estimates"},
}


def _record(name: str, **fields: Any) -> Node:
    return {"is": name, "of": fields}


def _tuple(items: Any) -> Node:
    return {"is": "tuple", "of": list(items)}


def _mixture_3(old: Node, temperature: float, stop: int) -> Node:
    """Return a mixture in format 3: members grouped by family, and ARIMA ones with a tuning."""
    fits, weights, tunings = (old.pop(name)["of"] for name in ("fits", "weights", "tunings"))
    treatments = _tuple(filter(None, [old.pop("shocks", None)]))
    readings = [_record("reading", members=_tuple([_record("member.plain", fit=fits[0])]))]
    if tunings:
        readings = []
        for kind, source in _SOURCES_2.items():
            rows = [i for i, fit in enumerate(fits) if fit["is"] == kind]
            members = [fits[i] for i in rows]
            if kind == "fit":
                own = [_record("tuning", **tunings[i]["of"], temperature=temperature) for i in rows]
                pairs = zip(members, own, strict=True)
                members = [_record("member.arima", fit=fit, tuning=one) for fit, one in pairs]
            if rows:
                fields = {"members": _tuple(members), "weights": _tuple(weights[i] for i in rows)}
                readings.append(_record("reading", **fields, source=source, treatments=treatments))
    ensemble, column_range = old.pop("rivals", None), old.pop("reach", None)
    return _record(
        "mixture",
        **old,
        readings=_tuple(readings),
        column_range=column_range,
        calibration=ensemble and _mixture_3(ensemble["of"], temperature, stop),
        stop=stop,
    )


def _choice_3(old: Node, stop: int) -> Node:
    """Return a choice in format 3, where a record replaces the dict of details."""
    details, mixture = dict(old.pop("details")["of"]), old.pop("mixture")["of"]
    record = _tuple(())
    if "tau" in details:
        record = _record("record.cacf", **details)
    elif "first_stage" in details:
        record = _record("record.fic", **details)
    elif mixture["tunings"]["of"]:
        curved = any(fit["is"] == "member.shrinkage" for fit in mixture["fits"]["of"])
        record = _record("record.ensemble", curved=curved, robust=details.get("robust", False))
    mixture = _mixture_3(mixture, details.get("temperature", 5.0), stop)
    return _record("choice", **old, mixture=mixture, record=record, stale=True)


def _to_3(kind: str, content: Any) -> Node:
    if kind == "basis.block":
        content["basis"] = content.pop("carrier")
    elif kind == "holidays.dates":
        content["by_suffix"] = True
    elif kind == "spec" and content["method"] == "sparse":
        title = content["variant"] + ", alike in {}" * len(content["columns"]["of"])
        content |= {"method": "ml", "title": title}
    elif kind == "dict":
        kinds = {item["is"]: item["of"] for _, item in content if isinstance(item, dict)}
        if "choice" in kinds:
            choice = _choice_3(kinds["choice"], kinds["sample"]["stop"])
            content = [[key, choice if key == "choice" else item] for key, item in content]
    return {"is": kind, "of": content}


def _to_4(kind: str, content: Any) -> Node:
    """Rename fields, make the growth limit a field, and move pooled parameters into the sample."""
    if renamed := _FIELDS_4.get(kind):
        content = {renamed.get(name, name): value for name, value in content.items()}
    if kind == "reading" and "family" in content:
        content["family"] = _FAMILIES_4.get(content["family"], content["family"])
        transforms = content["transforms"]["of"]
        if transforms and transforms[-1]["is"] == "treatment.bounded":
            content["growth_limit"] = transforms.pop()
    elif kind == "pool.borrowing":
        return _record("pool.loan", **content["loan"]["of"], names=content["names"])
    elif kind == "dict" and {"attributes", "config"} <= (whole := _items(content)).keys():
        attributes = _items(whole["attributes"]["of"])
        if shared := attributes.pop("_borrowing", None):
            _items(whole["fitted"]["of"])["sample"]["of"]["shared"] = shared
        if "_panel__lessons" in attributes:
            attributes["_panel__models"] = attributes.pop("_panel__lessons")
        whole["attributes"]["of"] = list(map(list, attributes.items()))
    return {"is": kind, "of": content}


def _items(pairs: list[Any]) -> dict[str, Any]:
    return {key: value for key, value in pairs if isinstance(key, str)}


def _upgraded(step: Callable[[str, Any], Node], node: Any) -> Any:
    """Apply a step to every node of a tree, from the leaves up."""
    if isinstance(node, list):
        return [_upgraded(step, item) for item in node]
    if not isinstance(node, dict):
        return node
    if isinstance(content := node["of"], dict):
        return step(node["is"], {name: _upgraded(step, item) for name, item in content.items()})
    return step(node["is"], _upgraded(step, content))


UPGRADES: dict[int, Callable[[Any], Any]] = {
    1: lambda tree: tree,
    2: functools.partial(_upgraded, _to_3),
    3: functools.partial(_upgraded, _to_4),
}
"""For each old format, the step to the next. Format 2 only added to format 1."""
