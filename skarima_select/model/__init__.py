"""One regression with seasonal ARIMA errors: specify, estimate, forecast, diagnose."""
