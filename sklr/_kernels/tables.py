"""Looking the pixels of a picture up in a table."""

import numpy as np

from .compiler import kernel


@kernel
def look_up(
    values: np.ndarray, knots: np.ndarray, table: np.ndarray, out: np.ndarray
) -> None:
    """Do as `numpy.interp`. The search starts at the last pixel's knot."""
    k, last = 0, len(knots) - 2
    for i in range(len(values)):
        value = min(max(values[i], knots[0]), knots[last + 1])
        while k < last and value > knots[k + 1]:
            k += 1
        while value < knots[k]:
            k -= 1
        share = (value - knots[k]) / (knots[k + 1] - knots[k])
        out[i] = table[k] + share * (table[k + 1] - table[k])
