import numpy as np
import pandas as pd
import pytest

from skarima_select import RegARIMA, RegARIMAEnsemble, RegARIMASelector, plot_forecast
from tests.dense import AIRLINE


def test_summary_has_every_part(airline):
    text = str(RegARIMASelector(box_cox=0).fit(airline).summary())
    assert "(1 - B)(1 - B^12) log(y)[t] = (1 - 0.4018 B)(1 - 0.5569 B^12) e[t]" in text
    for part in ("ma.S.L12", "0.08964", "<0.001", "AICc 987.38", "Ljung-Box", "runners-up"):
        assert part in text


def test_a_short_monthly_ensemble_shows_its_effects():
    rng, months = np.random.default_rng(0), pd.period_range("2020-01", periods=60, freq="M")
    X = pd.DataFrame({"price": rng.normal(10, 2, 60)}, months)
    y = 100 - 3 * X["price"] + rng.normal(0, 0.5, 60)
    text = str(RegARIMAEnsemble(box_cox=None).fit(y, X).summary())
    name, slope, lower, upper = text.split("Effects on y")[1].splitlines()[3].split()
    assert (name, float(slope)) == ("price", pytest.approx(-3, abs=0.1))
    assert float(upper) - float(lower) == pytest.approx(2 * 1.96 * 0.5 / 2 / 60**0.5, rel=0.3)


def test_names_show_as_plain_text(uschange):
    y, X = uschange
    X = X.rename(columns={"Income": "<b>in $", "Savings": r"$\bad{"})
    model = RegARIMA().fit(y[:-2].rename("$a^$ <i>"), X)
    page = model.summary()._repr_html_()
    assert "&lt;b&gt;in" in page
    assert "<b>" not in page
    assert "<i>" not in page
    plot_forecast(model, 2, X).figure.canvas.draw()  # mathtext would raise here


@pytest.mark.parametrize("fh", [1, 12])
def test_fan_chart_draws_the_forecast(airline, fh):
    model = RegARIMA(**AIRLINE).fit(airline)
    ax = plot_forecast(model, fh, coverage=[0.8, 0.95], history=24)
    assert [len(line.get_ydata()) for line in ax.lines] == [24, fh]
    assert ax.lines[1].get_ydata().tolist() == model.predict(fh).tolist()
    assert len(ax.collections) == 2
