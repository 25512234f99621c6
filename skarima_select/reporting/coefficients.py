"""The table of estimates with their standard errors, tests and intervals."""

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from skarima_select.arrays import Vector


def coefficient_table(
    index: pd.Index, values: Vector, errors: Vector, coverage: float
) -> pd.DataFrame:
    """Return `estimate`, `stderr`, `z`, the two-sided `pvalue`, `lower` and `upper`."""
    z, margins = values / np.where(errors > 0, errors, np.nan), ndtri((1 + coverage) / 2) * errors
    table = {"estimate": values, "stderr": errors, "z": z, "pvalue": 2 * ndtr(-np.abs(z))}
    return pd.DataFrame(table | {"lower": values - margins, "upper": values + margins}, index)
