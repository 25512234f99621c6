"""The families of models that the ensemble fits: ARIMA, ridge regression and counts."""
