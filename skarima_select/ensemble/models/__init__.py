"""The model families that the ensemble fits: ARIMA, ridge regression and counts."""
