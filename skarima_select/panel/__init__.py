"""Forecasting and cross-validation of long tables that hold many series."""
