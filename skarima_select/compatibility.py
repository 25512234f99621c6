"""Keeps old import paths working, and keeps module paths out of pickles."""

import copyreg
import importlib
import sys
import types
from collections.abc import Callable, Iterable
from importlib.machinery import ModuleSpec
from typing import Any

ALIASES = {
    "estimators.arguments": "inputs.arguments",
    "estimators.base": "estimators.base.forecaster",
    "estimators.candidates": "estimators.base.candidates",
    "estimators.clocks": "inputs.clocks",
    "estimators.columns": "inputs.columns",
    "estimators.ensemble": "estimators.ensemble",
    "estimators.features": "estimators.feature_selector",
    "estimators.fitted": "estimators.base.attributes",
    "estimators.given": "estimators.base.fixed_orders",
    "estimators.grouping": "inputs.grouping",
    "estimators.history": "estimators.forecast_history",
    "estimators.horizon": "inputs.horizon",
    "estimators.hypotheses": "stats.hypotheses",
    "estimators.long_table": "panel.long_table",
    "estimators.many": "panel.forecasting",
    "estimators.persistent": "estimators.base.state",
    "estimators.regressor": "estimators.ape_scorer",
    "estimators.replaying": "inputs.history_options",
    "estimators.sample": "inputs.sample",
    "estimators.saving": "estimators.base.file_format",
    "estimators.searching": "estimators.base.model_search",
    "estimators.stochastic": "estimators.stochastic_regression",
    "estimators.tabular": "estimators.base.tabular",
    "estimators.threads": "estimators.base.threads",
    "estimators.tidy": "inputs.tidy",
    "estimators.timeline": "inputs.timeline",
    "estimators.trending": "estimators.base.order_selector",
    "inputs.holiday_dates": "inputs.holiday_dates",
    "model.forecasting.joint": "model.forecasting.plain",
    "model.forecasting.shocks": "ensemble.treatments.shocks.effects",
    "model.mixture": "model.forecasting.mixture",
    "model.restriction": "evaluation.likelihood_ratio",
    "model.scores": "evaluation.lagrange_multiplier",
    "model.subset": "model.fixed",
    "selection.autocorrelation": "selection.cacf.distribution",
    "selection.averaging": "ensemble.sources.arima.families",
    "selection.board": "selection.search.candidates",
    "selection.by_error": "selection.search.prediction_error",
    "selection.by_regression": "selection.fic.order",
    "selection.cacf": "selection.cacf.order",
    "selection.effort": "selection.budget",
    "selection.ensemble": "ensemble",
    "selection.ensemble.averaging": "ensemble.sources.arima.families",
    "selection.ensemble.backtest": "ensemble.backtest",
    "selection.ensemble.blending": "ensemble.combination",
    "selection.ensemble.building": "ensemble.combination",
    "selection.ensemble.cycles": "ensemble.cycles",
    "selection.ensemble.design": "ensemble.sources.ridge.design",
    "selection.ensemble.long_series": "ensemble.sources.arima.long_series",
    "selection.ensemble.ridge": "ensemble.sources.ridge.penalties",
    "selection.ensemble.robust": "ensemble.treatments.shocks.search",
    "selection.ensemble.shrinkage": "ensemble.sources.ridge.member",
    "selection.ensemble.shrinking": "ensemble.sources.ridge.estimation",
    "selection.ensemble.sparse": "ensemble.sources.counts.past_values",
    "selection.ensemble.spread": "ensemble.sources.ridge.spread",
    "selection.ensemble.weighting": "ensemble.sources.arima.scoring",
    "selection.frames": "selection.search.frame_ranking",
    "selection.mean_functions": "selection.fic.mean_functions",
    "selection.opening": "selection.search.differencing",
    "selection.orders": "selection.search.order_walks",
    "selection.pool": "selection.whitening",
    "selection.procedures": "selection.fic.procedures",
    "selection.seasons": "selection.search.seasons",
    "selection.select": "selection.search.select",
    "selection.stages": "selection.fic.hannan_rissanen",
    "selection.subsets": "selection.search.subsets",
    "selection.weighting": "ensemble.sources.arima.scoring",
    "selection.within": "selection.search.order_search",
}
"""Each module path of an earlier release, and the module that has its content now.

A module that stayed is listed if it no longer imports a public name that it once did.
"""

_PACKAGE = "skarima_select"
_PICKLED: dict[str, type] = {}


def install_aliases(public: dict[str, Any]) -> None:
    """Make each old path importable. It offers its successor's names and the `public` ones."""
    for old, new in ALIASES.items():
        path = f"{_PACKAGE}.{old}"
        successor = importlib.import_module(f"{_PACKAGE}.{new}")
        if path not in sys.modules:  # a module that was split, or became a package, still exists
            alias = sys.modules[path] = types.ModuleType(path, f"Moved to {successor.__name__}.")
            alias.__spec__ = ModuleSpec(path, None)
            parent, _, name = path.rpartition(".")
            setattr(sys.modules[parent], name, alias)
        vars(sys.modules[path])["__getattr__"] = _lookup(path, public | vars(successor))


def _lookup(path: str, names: dict[str, Any]) -> Callable[[str], Any]:
    def find(name: str) -> Any:
        if name == "__all__":
            return [key for key in names if not key.startswith("_")]
        if name.startswith("__") or name not in names:
            raise AttributeError(f"module {path!r} has no attribute {name!r}")
        return names[name]

    return find


def pickle_by_name(classes: Iterable[type]) -> None:
    """Have pickles of these classes name only the package, whose path never changes."""
    for kind in classes:
        _PICKLED[kind.__name__] = kind
        copyreg.pickle(kind, _reduce)


def _reduce(item: Any) -> Any:
    kind = type(item)
    make, arguments, *rest = item.__reduce_ex__(2)
    called = make is kind  # as for exceptions; other objects skip __init__
    return _rebuild, (kind.__name__, called, *(arguments if called else arguments[1:])), *rest


def _rebuild(name: str, called: bool, *arguments: Any) -> Any:
    kind: Any = _PICKLED[name]
    return kind(*arguments) if called else kind.__new__(kind, *arguments)


_rebuild.__module__ = _PACKAGE
