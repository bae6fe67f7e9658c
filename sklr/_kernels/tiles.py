"""Putting an image together from its tiles and its channels."""

import numpy as np

from .compiler import LANES, kernel
from .lanes import first, floats, splat


@kernel
def spread(values: np.ndarray, taper: np.ndarray, step: int) -> None:
    """Spread each of the ``values`` over those after it, ``step`` apart, in place."""
    end, reach = len(values), (len(taper) - 1) * step
    while end - LANES >= reach:
        end -= LANES
        total = splat(0)
        for k in range(len(taper)):
            total += taper[k] * floats(values)[end - k * step]
        floats(values)[end] = total
    for i in range(end - 1, -1, -1):
        one = np.float32(0)
        for k in range(min(len(taper), i // step + 1)):
            one += taper[k] * values[i - k * step]
        values[i] = one


@kernel
def interleave(
    planes: np.ndarray, channels: np.ndarray, start: int, unit: float, out: np.ndarray
) -> None:
    """Set ``out[i][k]`` to ``unit * planes[channels[k]][start + i]``, a float32."""
    for k in range(len(channels)):
        source = floats(planes) + (channels[k] * planes.shape[1] + start)
        for i in range(len(out)):
            out[i, k] = unit * first(source + i)
