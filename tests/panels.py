"""A simulated panel: two families of items, each with its own season and lift from promotions."""

import numpy as np
import pandas as pd

H = 12
MONTHS = pd.date_range("2019-01", periods=48 + H, freq="MS")
LIFTS = {"ices": 1.8, "soups": 1.3}


def shops(seed, items=8):
    """Items 0 and 1 have eight months of history, and have never been promoted."""
    rng = np.random.default_rng(seed)
    table = pd.MultiIndex.from_product(
        [LIFTS, range(items), MONTHS], names=["family", "item", "ds"]
    )
    table = table.to_frame(index=False)
    young, summer = table.item < 2, np.cos(np.pi * (table.ds.dt.month - 7) / 6)
    table["promo"] = 1.0 * ((rng.random(len(table)) < 0.2) & ~(young & (table.ds < MONTHS[-H])))
    sizes = rng.lognormal(5, 0.5, 2 * items).repeat(len(MONTHS))
    season = np.exp(np.where(table.family == "ices", 0.5, -0.3) * summer)
    table["signal"] = sizes * season * table.family.map(LIFTS) ** table.promo
    table["y"] = table.signal * rng.lognormal(0, 0.06, len(table))
    return table[~young | (table.ds >= MONTHS[-H - 8])]


def split(table):
    """The data, the future table, and the truth over the horizon."""
    past = table.ds < MONTHS[-H]
    return (
        table[past].drop(columns="signal"),
        table[~past].drop(columns=["signal", "y"]),
        table[~past],
    )


def indexed(table):
    return table.set_index(["family", "item", "ds"])
