"""Putting an image together from its tiles and its channels."""

import numpy as np

from .compiler import LANES, kernel
from .lanes import first, floats, splat


@kernel
def spread(values: np.ndarray, taper: np.ndarray, step: int) -> None:
    """Spread each of the ``values`` over those after it, ``step`` apart, in place."""
    end, taps = len(values), len(taper)
    while end:
        reach = (taps - 1) * step
        while end - LANES >= reach:
            end -= LANES
            total = splat(0)
            for k in range(taps):
                total += taper[k] * floats(values)[end - k * step]
            floats(values)[end] = total
        while end > reach:
            end -= 1
            one = np.float32(0)
            for k in range(taps):
                one += taper[k] * values[end - k * step]
            values[end] = one
        taps -= 1  # the last of them would now lie before the start


@kernel
def interleave(
    planes: np.ndarray,
    channels: np.ndarray,
    start: int,
    units: np.ndarray,
    out: np.ndarray,
) -> None:
    """Set ``out[i][k]`` to ``planes[channels[k]][start + i]`` times its unit."""
    for k in range(len(channels)):
        source = floats(planes) + (channels[k] * planes.shape[1] + start)
        unit = units[channels[k]]
        for i in range(len(out)):
            out[i, k] = unit * first(source + i)
