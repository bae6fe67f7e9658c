"""Undoing the shift in the mean that clipping and a camera's tone curve give to noise.

Noise has a mean of zero in linear light. Cutting it off at black lifts that mean, and a
concave curve lowers it. A denoiser keeps the shifted mean. One table of the moments of
``max(light + noise, 0) ** (1 / gamma)`` says what lies behind it; plain clipping is the
case of ``gamma = 1``.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._arrays.filtering import filtered, gaussian_taps
from .._arrays.resampling import enlarge, halve
from ._model import NoiseModel

#: The tone curves that the estimate chooses from.
GAMMAS = 1.0, 1.3, 1.6, 1.9, 2.2, 2.5
#: The table's light, in units of the noise, and evenly likely values of that noise.
_LIGHT = np.append(np.linspace(0, 4, 41), np.geomspace(4.5, 500, 30))
_NOISE = ndtri((np.arange(1000) + 0.5) / 1000)
#: Further than this many deviations from a limit, clipping shifts nothing.
_CLIPPING_REACH = 3.5
#: The width of the blur for local means, at a quarter of the size: 6 pixels in all.
_BLUR_WIDTH = 1.5
#: Keeps a mean finite deep inside a hole.
_LEAST_WEIGHT = 1e-9
#: Near black, mean and deviation hardly tell the light, and the table's shift falls
#: steeply. Stopping it at this many deviations gains 0.9 dB on SIDD.
_MIN_SHIFT = -0.12


class Moments(NamedTuple):
    """For rising light: the value with no noise, and the moments with noise of one."""

    clean: np.ndarray
    mean: np.ndarray
    deviation: np.ndarray


@lru_cache(64)
def moments(gamma: float) -> Moments:
    """Tabulate noise that is clipped at zero, and then goes through a power curve."""
    values = np.maximum(_LIGHT[:, None] + _NOISE, 0) ** (1 / gamma)
    mean, deviation = values.mean(axis=1), values.std(axis=1)
    return Moments(_LIGHT ** (1 / gamma), mean, deviation)


def shift_table(gamma: float) -> tuple[np.ndarray, np.ndarray]:
    """Return rising means, and what takes each to the signal, both in deviations."""
    table = moments(gamma)
    shifts = np.maximum((table.clean - table.mean) / table.deviation, _MIN_SHIFT)
    return table.mean / table.deviation, shifts


def _clipping_shift(heights: np.ndarray, level: float) -> np.ndarray:
    """Return what takes heights above a limit to the signal, at this noise level."""
    table, shift = moments(1), np.zeros_like(heights)
    near = heights < _CLIPPING_REACH * level
    ratios = heights[near] / level
    found = np.interp(ratios, table.mean, table.clean - table.mean)
    shift[near] = level * np.where(ratios < table.mean[0], -ratios, found)
    return shift


def _curve_shift(
    heights: np.ndarray, removed: np.ndarray, known: np.ndarray | None, gamma: float
) -> np.ndarray:
    """Do the same behind a curve, where what was removed shows the local level."""

    def local(values: np.ndarray) -> np.ndarray:
        values = values if known is None else np.where(known, values, 0)
        return filtered(halve(halve(values)), gaussian_taps(_BLUR_WIDTH))

    weights = 1 if known is None else local(np.ones_like(heights)).clip(_LEAST_WEIGHT)
    mean, deviation = local(heights) / weights, np.sqrt(local(removed**2) / weights)
    ratios = mean / np.where(deviation, deviation, np.inf)
    shift = deviation * np.interp(ratios, *shift_table(gamma))
    half = enlarge(shift.astype(np.float32), tuple(-(-n // 2) for n in heights.shape))
    return enlarge(half, heights.shape)


def unbias(
    change: np.ndarray,
    noisy: np.ndarray,
    known: np.ndarray | None,
    noise: NoiseModel,
    unit: float,
) -> None:
    """Add to a denoiser's ``change`` of one plane, in units of ``unit``, in place.

    ``noise`` describes this one channel, and ``known`` says which pixels are there, if
    not all.
    """

    def above(limit: float) -> np.ndarray:
        if noisy.dtype.kind in "iu" and noisy.itemsize <= 2:  # which float32 holds
            return (noisy - np.float32(limit)) / np.float32(unit) + change
        heights = np.subtract(noisy, limit, dtype=float) / unit
        return heights.clip(-1e8, 1e8).astype(np.float32) + change

    (black, at_black), (white, at_white) = (
        np.zeros((2, 2)) if noise.clipping is None else noise.clipping[0]
    )
    if noise.tone is not None:  # whose table has the clipping at black too
        gamma, black = noise.tone
        change += _curve_shift(above(black), change, known, float(gamma))
    elif at_black:
        change += _clipping_shift(above(black), at_black / unit)
    if at_white:
        change -= _clipping_shift(-above(white), at_white / unit)
