"""Reach our forecaster inside a fitted pipeline, search or `APESelector`."""

import itertools
from typing import Any

import numpy as np
import pandas as pd

from skarima_select.exceptions import InputTypeError, warn

# The attributes under which sktime's and scikit-learn's wrappers keep what they have fitted.
_INNER = "best_forecaster_", "forecaster_", "best_estimator_", "regressor_", "_final_estimator"


def _layers(model: Any) -> list[Any]:
    """Return the model and all that it wraps, outermost first."""
    layers = [model]
    if hasattr(model, "check_is_fitted"):
        model.check_is_fitted()
    while not hasattr(layers[-1], "fitted_model"):
        inner = (getattr(layers[-1], name, None) for name in _INNER)
        if (found := next((one for one in inner if one is not None), None)) is None:
            break
        layers.append(found)
    return layers


def is_model(value: Any) -> bool:
    """Return whether a value is an estimator, as opposed to data."""
    return hasattr(type(value), "fit")


def innermost(model: Any) -> Any:
    """Return the forecaster at the heart of a model, which is the model if it wraps none."""
    return _layers(model)[-1]


def own_forecaster(model: Any) -> Any:
    """Return the forecaster of this library that a model is, or wraps."""
    if not hasattr(found := innermost(model), "fitted_model"):
        inside = "" if found is model else f", and ends in {type(found).__name__}"
        raise InputTypeError(
            f"model has type {type(model).__name__}{inside}. Give a fitted forecaster of "
            "skarima_select, such as RegARIMA, or a pipeline or search that ends in one."
        )
    for layer in _layers(model)[:-1]:
        if getattr(layer, "combine", False) and (share := layer.weights_.max()) < 1:
            warn(
                f"This describes only {layer.best_name_!r}, which has {share:.0%} of the "
                "combination's weight."
            )
    return found


def to_user_scale(model: Any, values: pd.Series, start: Any = None) -> pd.Series:
    """Undo the transforms of y that lie around the innermost forecaster, or around `start`."""
    layers = itertools.takewhile(lambda layer: layer is not start, _layers(model))
    for layer in reversed(list(layers)):
        if hasattr(layer, "transformers_pre_"):
            known = layer.inverse_transform(values.dropna())
            values = pd.Series(np.ravel(known), known.index, name=values.name).reindex(values.index)
    return values


def keeper_of_data(model: Any) -> Any:
    """Return the outermost forecaster of this library in a model, which has kept its y."""
    found = (layer for layer in _layers(model) if hasattr(layer, "observed"))
    return next(found, None) or own_forecaster(model)


def observed(model: Any) -> pd.Series:
    """Return the series that a model has seen, on the scale on which the user gave it."""
    keeper = keeper_of_data(model)
    return to_user_scale(model, keeper.observed(), keeper)


def future_exog(model: Any, fh: Any, X: Any) -> Any:
    """Return the future X as it reaches the innermost forecaster, through sktime's pipelines."""
    for layer in _layers(model):
        if hasattr(layer, "skip_trafos_"):  # Only a ForecastingPipeline transforms X.
            X = layer._transform(X, layer._check_fh(fh))
    return X
