"""Small catalogues, and the panel that is kept in tests/fixtures/format*/panel.

`python -m tests.catalogues` writes that of a new format.
"""

import numpy as np
import pandas as pd

from skarima_select import PanelForecaster, RegARIMA, RegARIMAEnsemble
from tests.saved import FIXTURES, FORMAT

IDS = ["store", "item"]
DAYS = pd.date_range("2024-01-01", periods=140)


def shop(seed=0, items=("jam", "tea"), level=100.0, common=0.0):
    """Sales over `DAYS`. A promotion adds 30, and a `common` share of the variance is shared."""
    rng = np.random.default_rng(seed)
    table = pd.MultiIndex.from_product([["north", "south"], items, DAYS])
    table = table.to_frame(index=False, name=[*IDS, "ds"])
    table["kind"] = np.where(table.item == items[0], "food", "drink")
    table["promo"] = 1 * (rng.random(len(table)) < 0.2)
    shared = np.resize(rng.normal(size=len(DAYS)), len(table))
    noise = np.sqrt(common) * shared + np.sqrt(1 - common) * rng.normal(size=len(table))
    return table.assign(y=level + 30 * table.promo + 5 * noise)


def until(table, day):
    return table[table.ds < DAYS[day]]


def between(table, first, stop):
    return table[(DAYS[first] <= table.ds) & (table.ds < DAYS[stop])]


def fitted(table, forecaster=None, future=None, **options):
    options = {"id_col": IDS, "n_jobs": 1, "progress": False} | options
    return PanelForecaster(forecaster or RegARIMA(), **options).fit(table, future)


if __name__ == "__main__":
    folder, sales = FIXTURES / f"format{FORMAT}" / "panel", shop().round({"y": 0})
    folder.mkdir()
    panel = fitted(until(sales, 60), RegARIMAEnsemble(pool=["kind"]), absent="zero")
    panel.update(between(sales, 60, 62)).save(folder / "pooled.zip")
    panel.predict(3, sales, coverage=0.8).to_csv(folder / "expected.csv", index=False)
