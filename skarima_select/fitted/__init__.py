"""`FittedModel`, which forecasts, simulates and takes in data without sktime."""
