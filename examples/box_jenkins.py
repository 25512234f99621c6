"""The five steps of Box and Jenkins, on the airline series."""

from pathlib import Path

import numpy as np
from sktime.datasets import load_airline

from skarima_select import RegARIMA, plot_diagnostics
from skarima_select.stats import score_test

y = load_airline()

print("1. Difference until the spread stops falling.")
for d, D in (0, 0), (1, 0), (1, 1), (2, 1):
    noise = RegARIMA(order=(0, d, 0), seasonal_order=(0, D, 0, 12), box_cox=0).fit(y)
    print(f"   d={d}, D={D}: sigma {np.sqrt(noise.sigma2_):.3f}")

print("\n2. Read tentative orders off the autocorrelations.")
changes = np.log(y).diff().diff(12).dropna()
print("  ", {lag: round(float(changes.autocorr(lag)), 2) for lag in (1, 2, 12, 24)})
print("   They cut off after lags 1 and 12, which suggests an MA term at each.")

print("\n3. Estimate.")
orders = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12), "box_cox": 0}
for method in "css", "uls", "ml":
    model = RegARIMA(**orders, method=method, covariance="robust").fit(y)
    print(f"   {method}:", model.params_.round(3).to_dict())

print("\n4. Judge the precision.")
print(model.conf_int())

print("\n5. Check the fit.")
print(model.diagnose().to_string())
print(score_test(model, ma=2))
Path("output").mkdir(exist_ok=True)
plot_diagnostics(model).savefig("output/diagnostics.png", dpi=85)
