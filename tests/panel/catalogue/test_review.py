"""`review` lists the series that need a look and no others, and `plot_many` draws them."""

import matplotlib.pyplot as plt
import pytest

from skarima_select import RegARIMA, RegARIMAEnsemble, plot_forecast, plot_many
from tests.catalogues import DAYS, between, fitted, shop, until

ITEMS = tuple("abcdef")


@pytest.mark.parametrize("seed", range(2))
def test_a_healthy_panel_has_nothing_to_review(seed):
    sales = shop(seed, ITEMS, common=0.3)
    assert fitted(until(sales, 100), RegARIMAEnsemble()).review(14, sales).empty


@pytest.fixture(scope="module")
def troubled():
    sales = shop(0, ITEMS)
    north, late = sales.store == "north", sales.ds >= DAYS[100]
    sales.loc[north & (sales.item == "a"), "y"] *= 10
    sales.loc[north & (sales.item == "a") & (sales.ds >= DAYS[107]), "y"] = 0
    sales.loc[north & (sales.item == "b") & late, "y"] += 15
    sales.loc[north & (sales.item == "c"), "y"] -= 60 * sales.promo
    future = sales.assign(promo=sales.promo.mask(north & (sales.item == "d"), 9))
    later = between(sales[~(north & (sales.item == "e"))], 100, 110)
    return fitted(until(sales, 100)).update(later, refit=False), future


def test_each_trouble_is_named_and_the_largest_comes_first(troubled):
    panel, future = troubled
    found = panel.review(7, future)
    assert (found.store == "north").all()
    assert found.item[0] == "a"
    assert found.priority.is_monotonic_decreasing
    reasons = found.set_index("item").reason
    assert set(reasons.index) == set("abcde")
    assert "no sale in its last 3 steps" in reasons["a"]
    assert "too low" in reasons["b"]
    assert "'promo' lowers it, but raises 11 other series" in reasons["c"]
    assert "The forecast averages 3" in reasons["d"]
    assert "'promo' will be 9, and has only been 0 to 1" in reasons["d"]
    assert "no value since 2024-04-09" in reasons["e"]


@pytest.mark.filterwarnings("ignore::skarima_select.SkarimaWarning")
def test_the_grid_shows_the_review_or_chosen_series(troubled):
    panel, future = troubled
    figure = plot_many(panel, 7, future)
    assert len(figure.axes) == 5
    assert "stock-out" in figure.axes[0].get_title("left").replace("\n", "")
    figure = plot_many(panel, 7, future, series=[("south", "f"), ("north", "b")], history=20)
    assert [ax.get_title("left") for ax in figure.axes] == ["south, f", "north, b"]
    past, forecast = (line.get_ydata() for line in figure.axes[1].lines)
    assert list(past) == list(panel["north", "b"].observed()[-20:])
    assert list(forecast) == list(panel.predict(7, future).forecast[7:14])
    plt.close("all")


def test_a_plot_shows_the_recent_past_by_default():
    model = RegARIMA().fit(shop().y)
    shown = [len(plot_forecast(model, 20, history=n).lines[0].get_ydata()) for n in (None, 0, 999)]
    assert shown == [120, 0, 560]
    plt.close("all")


@pytest.mark.filterwarnings("ignore::skarima_select.SkarimaWarning")
def test_a_first_change_of_price_and_an_unseen_event_are_listed():
    sales = shop().assign(price=2, promo=lambda table: table.promo.map({0: "none", 1: "sale"}))
    north, tea = sales.store == "north", sales.item == "tea"
    future = sales.assign(price=2 + (north & tea), promo=sales.promo.mask(~north & tea, "fair"))
    reasons = fitted(until(sales, 100)).review(2, future).set_index("store").reason
    assert len(reasons) == 2
    assert reasons["north"] == "'price' has always been 2, so its effect at 3 is unknown."
    assert "unseen level" in reasons["south"]
