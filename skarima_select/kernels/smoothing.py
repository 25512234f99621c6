"""Exponential averages of many series with gaps."""

import numpy as np

from skarima_select.arrays import Mask, Matrix, Vector
from skarima_select.kernels.compiling import kernel


@kernel
def exponential_averages(values: Matrix, seen: Mask, rates: Vector) -> Matrix:
    """Return exponentially weighted averages of the values at the steps that were `seen`.

    The result is indexed by series, layer, step and smoothing rate. It is 0 before the first step
    that was seen. All the layers of a series are seen at the same steps.
    """
    count, layers, length = values.shape
    found = np.zeros((count, layers, length, len(rates)))
    for i in range(count):
        for r in range(len(rates)):
            kept, weight = 1.0 - min(rates[r], 0.999), 0.0
            for t in range(length):
                weight = kept * weight + seen[i, t]
                for j in range(layers):
                    before = found[i, j, t - 1, r] if t else 0.0
                    change = (values[i, j, t] - before) / weight if seen[i, t] else 0.0
                    found[i, j, t, r] = before + change
    return found
