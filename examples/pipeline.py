"""Compose calendar regressors, a log transform and a selector in sktime."""

from sktime.datasets import load_airline
from sktime.forecasting.compose import ForecastingPipeline

from skarima_select import CalendarRegressors, RegARIMASelector

calendar = CalendarRegressors(trading_day=6, easter=1)
selector = RegARIMASelector(box_cox=0, groups=calendar.groups, outliers="auto")
pipeline = ForecastingPipeline([calendar, selector]).fit(load_airline())

print(pipeline.forecaster_.summary())
print(pipeline.predict_interval(fh=[1, 2, 3], coverage=0.95))  # no future X is needed
