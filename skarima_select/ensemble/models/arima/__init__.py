"""Regressions with ARIMA errors, each estimated by maximum likelihood."""
