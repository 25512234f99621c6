"""Regressors that the library generates: trends, seasons, outliers, calendars and holidays."""
