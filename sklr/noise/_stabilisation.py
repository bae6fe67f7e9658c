"""Variance stabilisation, for noise whose level depends on brightness."""

import numpy as np
from scipy.ndimage import gaussian_filter

from .._arrays.filtering import filtered, gaussian_taps
from .._kernels.compiler import LANES
from .._kernels.planes import RADIUS, stabilise

#: The width of the blur that stands in for the true brightness, in pixels.
_PILOT_WIDTH = 1.3
#: The same for correlated noise, which a narrow blur would keep. The level would then
#: follow the noise, and shift its mean: that costs 0.6 dB on SIDD.
_CORRELATED_PILOT_WIDTH = 4.0
#: The blur is capped at this many deviations above the pixel, as only a far brighter
#: neighbour would lift it further. That gains 0.2 to 0.8 dB in linear light.
_MAX_PILOT_EXCESS = 4
#: Points of the tables between two knots of the curve.
_POINTS_PER_KNOT = 2


def pilot(plane: np.ndarray, correlated: bool) -> np.ndarray:
    """Return the brightness by which a curve is read."""
    width = _CORRELATED_PILOT_WIDTH if correlated else _PILOT_WIDTH
    return gaussian_filter(plane, width, radius=RADIUS, axes=(-2, -1))


def stabilise_variance(
    plane: np.ndarray, curve: np.ndarray, correlated: bool, level: np.ndarray
) -> None:
    """Give float32 planes noise of one level, in place. ``level`` gets what it was.

    With ``p`` a blur of the plane, ``s`` the curve and ``T`` the integral of ``1 / s``,
    it becomes ``T(p) + (plane - p) / s(p)``. That is linear in the noise, so that a
    change to it, times ``s(p)``, has none of the bias that ``T(plane)`` would give.
    """
    if not np.ptp(curve[1]):  # the knots of an even level may lie anywhere
        level[:] = curve[1, 0]
        plane /= level
        return
    places = np.arange(curve.shape[1])
    fine = np.linspace(0, places[-1], _POINTS_PER_KNOT * places[-1] + 1)
    brightness, levels = (np.interp(fine, places, row) for row in curve)
    steps = np.diff(brightness) * 2 / (levels[1:] + levels[:-1])
    integral = np.append(0, np.cumsum(steps))
    integral -= np.interp(0, brightness, integral)

    rises = np.diff([levels, integral], append=0)
    runs = np.diff(brightness, append=brightness[-1])
    slopes = np.divide(rises, runs, np.zeros_like(rises), where=runs > 0)
    table = np.column_stack([brightness, levels, integral, *slopes]).astype(np.float32)

    filtered(
        plane,
        gaussian_taps(_CORRELATED_PILOT_WIDTH if correlated else _PILOT_WIDTH),
        out=level,
    )
    values, levels = plane.reshape(-1), level.reshape(-1)
    whole = len(values) - len(values) % LANES
    stabilise(values[:whole], levels[:whole], table, np.float32(_MAX_PILOT_EXCESS))
    rest = [np.resize(x[whole:], LANES) for x in (values, levels)]
    stabilise(*rest, table, np.float32(_MAX_PILOT_EXCESS))
    values[whole:], levels[whole:] = (x[: len(values) - whole] for x in rest)
