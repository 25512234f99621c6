"""The regressors X: their columns, lags, categories, groups and missing values."""
