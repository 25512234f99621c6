"""Select and forecast two real series, print the summaries and save the plots."""

from pathlib import Path

from sktime.datasets import load_airline, load_uschange

from skarima_select import RegARIMASelector, plot_forecast

output = Path("output")
output.mkdir(exist_ok=True)

airline = RegARIMASelector(box_cox=0).fit(load_airline())
print(airline.summary(), end="\n\n\n")
plot_forecast(airline, fh=24).figure.savefig(output / "airline.png", dpi=110)

# Hold out three years of consumption growth, and forecast it from the regressors.
y, X = load_uschange()
consumption = RegARIMASelector().fit(y.iloc[:-12], X)
print(consumption.summary())
ax = plot_forecast(consumption, fh=12, X=X, history=48, actual=y.iloc[-12:])
ax.figure.savefig(output / "uschange.png", dpi=110)

print(f"\nPlots written to {output}/airline.png and {output}/uschange.png")
