"""Evening out noise whose level depends on brightness."""

import numpy as np
from scipy.ndimage import gaussian_filter

#: The width of the blur that stands in for the true brightness, in pixels.
_PILOT = 1.3
#: The same for correlated noise, which a narrow blur would keep. The level would then
#: follow the noise, and shift its mean: that costs 0.6 dB on SIDD.
_WIDE_PILOT = 4.0
#: How many widths the blur reaches.
_REACH = 2.5
#: Noise puts no pixel this many deviations under the blur; a far brighter neighbour
#: does. Holding the blur to that gains 0.2 to 0.8 dB in linear light.
_ROOM = 4
#: Points of the tables between two knots of the curve.
_STEPS = 4


def pilot(plane: np.ndarray, correlated: bool) -> np.ndarray:
    """Return the brightness by which a curve is read."""
    width = _WIDE_PILOT if correlated else _PILOT
    return gaussian_filter(plane, width, truncate=_REACH, axes=(-2, -1))


def even_out(plane: np.ndarray, curve: np.ndarray, correlated: bool) -> np.ndarray:
    """Give a plane noise of one level, in place, and return the level that it had.

    With ``p`` a blur of the plane, ``s`` the curve and ``T`` the integral of ``1 / s``,
    it becomes ``T(p) + (plane - p) / s(p)``. That is linear in the noise, so that a
    change to it, times ``s(p)``, has none of the bias that ``T(plane)`` would give.
    """
    places = np.arange(curve.shape[1])
    fine = np.linspace(0, places[-1], _STEPS * places[-1] + 1)
    brightness, levels = (np.interp(fine, places, row) for row in curve)
    steps = np.diff(brightness) * 2 / (levels[1:] + levels[:-1])
    integral = np.append(0, np.cumsum(steps))
    integral -= np.interp(0, brightness, integral)

    blurred = pilot(plane, correlated).clip(float(brightness[0]), float(brightness[-1]))
    # One look-up serves both tables, as the two parts of a complex number.
    tables = levels + 1j * integral
    found = np.interp(blurred, brightness, tables).astype(np.complex64)
    highest = plane + _ROOM * found.real
    dark = np.nonzero(blurred > highest)
    blurred[dark] = highest[dark].clip(brightness[0])
    found[dark] = np.interp(blurred[dark], brightness, tables)
    plane -= blurred
    plane /= found.real
    plane += found.imag
    return found.real.copy()
