"""How each kind of forecaster checks its arguments, fits a model and re-estimates it."""
