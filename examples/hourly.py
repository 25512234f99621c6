"""Forecast three days of hourly demand that rises with both cold and heat."""

import pandas as pd

from skarima_select import RegARIMAEnsemble
from skarima_select.stats import simulate_arma

hours = pd.date_range("2024-01-01", periods=4000, freq="h")
weather = pd.DataFrame({"celsius": 16 + simulate_arma(4000, [0.99], random_state=0)}, hours)
office = (hours.day_of_week < 5) & (hours.hour >= 8) & (hours.hour < 18)
# Heating and cooling both work harder while the offices are open.
demand = 50 + 20 * office + (1 + office) * (weather.celsius - 17).abs().rename("demand")
demand += simulate_arma(4000, [0.6], random_state=1)

for effects in "linear", "auto":
    model = RegARIMAEnsemble(effects=effects).fit(demand[:-72], weather)
    error = (model.predict(72, weather) - demand[-72:]).abs().mean()
    print(f"effects={effects!r}: mean absolute error {error:.2f}")
print(model.summary())
