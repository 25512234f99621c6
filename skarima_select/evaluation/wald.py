"""The Wald test of a linear restriction on any of a model's coefficients."""

import numpy as np
from scipy.special import fdtrc

from skarima_select.arrays import Matrix, Vector
from skarima_select.exceptions import InputError
from skarima_select.model.diagnostics import TestResult
from skarima_select.model.inference import lengths


def wald(
    estimates: Vector, root: Matrix, weights: Matrix, values: Vector, spare: int
) -> TestResult:
    """Test weights @ estimates = values, given a root of the estimates' covariance.

    The statistic over its degrees of freedom is referred to F, with `spare` for the denominator's.
    """
    used = weights.any(axis=0)
    spread = weights[:, used] @ root[used]
    sizes = lengths(spread)
    if not (sizes > 0).all() or np.linalg.matrix_rank(spread / sizes[:, None]) < len(weights):
        raise InputError("restriction has a row that is zero or follows from the others. Drop it.")
    scores = np.linalg.lstsq(spread / sizes[:, None], (weights @ estimates - values) / sizes, None)
    statistic, df = float(scores[0] @ scores[0]), len(weights)
    return TestResult("Wald", statistic, df, float(fdtrc(df, spare, statistic / df)))
