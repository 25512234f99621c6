"""Does the trading-day regressor help my forecasts?"""

from pathlib import Path

from sktime.datasets import load_airline

from skarima_select import CalendarRegressors, RegARIMA, compare_histories, forecast_history

y = load_airline()
X = CalendarRegressors(trading_day=1).fit_transform(y)
model = RegARIMA(order=(0, 1, 1), seasonal_order=(0, 1, 1, 12), box_cox=0)

with_days = forecast_history(model, y, X, h=[1, 12], start="1957-01")
without = forecast_history(model, y, h=[1, 12], start="1957-01")
comparison = compare_histories(with_days, without, names=("with trading day", "without"))
print(comparison)

Path("output").mkdir(exist_ok=True)
comparison.plot().figure.savefig("output/trading_day.png", dpi=100)
