"""A filter that makes correlated noise look white, at each pyramid level.

Planes are ``[axis][plane][row][column]``, with the luma first.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._arrays.filtering import (
    FREQUENCIES,
    filtered,
    response_of,
    taps_at_half_size,
    taps_for,
)
from ..._denoiser.scene import Noise, Scene, unchanged
from ..._run.workers import Workers
from ...noise._frequencies import BANDS, SIDE, band_frequencies

#: The amplitude that a band with no noise is taken to have.
_MIN_AMPLITUDE = 0.01
#: The power of each band's energy that is divided out. Whitening fully, at 0.5, raises
#: faint detail and the errors of the spectrum, and loses up to 0.1 dB on real sets.
_WHITENING_POWER = 0.42
#: Two logarithms of the spectrum's fall, and what multiplies the level at each.
#: Neighbouring patches share correlated noise, which a group takes for signal.
_GAIN_BY_FALL = (0, 3), (1.22, 1.42)
#: Multiplies the level for groups across planes, which share less of their noise. It
#: gains 0.5 dB on volumes.
_STACK_GAIN = 0.88
#: In colour images, multiplies the luma's sigma at each pyramid level. It gains 0.1 dB.
_LUMA_FALL = 0.85
#: Enlarging and halving again blurs by (1, 6, 1) / 8. This response nearly undoes that.
_SHARPENING = 1.25 - 0.25 * np.cos(2 * np.pi * FREQUENCIES)
_SHARPENING_TAPS = taps_for(np.outer(_SHARPENING, _SHARPENING))


def low_frequency_noise(noise: Noise, level: int, axis: int = 0) -> float:
    """Return an axis's noise in the low frequencies of a pyramid level."""
    if noise.spectrum is None:
        return 1 / 2**level
    bands = noise.spectrum[min(axis, 1), level, :3]
    return float(np.sqrt(np.mean(bands**2) + _MIN_AMPLITUDE**2)) / 2**level


def _divisors(amplitudes: np.ndarray, level: int) -> np.ndarray:
    """Return what to divide each band by, so that the noise is nearly white and one."""
    energies = amplitudes**2 + _MIN_AMPLITUDE**2
    divisors = energies**_WHITENING_POWER
    left = np.sort(energies / divisors**2)[BANDS // 2 :].mean()
    gain = np.interp(np.log(energies[:3].mean() / energies[4:].mean()), *_GAIN_BY_FALL)
    return divisors * np.sqrt(left) * gain / 2**level


def _response(divisors: np.ndarray, directions: np.ndarray | None) -> np.ndarray:
    """Spread the bands, and a block's table of directions, over `FREQUENCIES`."""
    radii = np.hypot(FREQUENCIES[:, None], FREQUENCIES)
    response = np.exp(np.interp(radii, band_frequencies(), np.log(divisors)))
    if directions is None:
        return response
    places = np.minimum(2 * SIDE * FREQUENCIES, SIDE - 1)
    hats = (1 - np.abs(places[:, None] - np.arange(SIDE))).clip(0)
    return response * (hats @ directions ** (2 * _WHITENING_POWER) @ hats.T)


def _by_axis(
    planes: np.ndarray, taps: list[np.ndarray], workers: Workers
) -> np.ndarray:
    """Filter the luma by the first taps, and the other axes by the last."""
    out = np.empty(planes.shape, np.float32)

    def one(axis: int) -> None:
        filtered(planes[axis], taps[min(axis, 1)], out[axis])

    list(workers.map(one, range(len(planes)), progress=False))
    return out


class Whitening(NamedTuple):
    """Linear maps of one pyramid level, to white noise of one and back."""

    to_white: Callable[[np.ndarray], np.ndarray]
    #: Only roughly the inverse, so it is for changes and not for the picture.
    to_colour: Callable[[np.ndarray], np.ndarray]
    #: Whitens planes of the next coarser level, and sharpens them for `enlarge`.
    coarse_to_white: Callable[[np.ndarray], np.ndarray]


def whitening_of(
    scene: Scene, level: int, across_planes: bool, workers: Workers
) -> Whitening:
    """Return the filters that make a pyramid level's noise nearly white."""
    planes, noise = scene.planes, scene.noise

    def filter_by(taps: list[np.ndarray]) -> Callable[[np.ndarray], np.ndarray]:
        return partial(_by_axis, taps=taps, workers=workers)

    if noise.spectrum is None:
        sigma = low_frequency_noise(noise, level)
        for_coarse = filter_by([_SHARPENING_TAPS / sigma] * 2)
        if not level:
            return Whitening(unchanged, unchanged, for_coarse)
        return Whitening(lambda x: x / sigma, lambda x: x * sigma, for_coarse)
    gain = _STACK_GAIN if across_planes else 1
    luma, chroma = (
        gain * _divisors(bands, level) for bands in noise.spectrum[:, level]
    )
    divisors = [luma] if len(planes) == 1 else [luma * _LUMA_FALL**level, chroma]
    directions = (
        (None, None) if noise.directions is None else noise.directions[:, level]
    )
    to_colour = list(map(taps_for, map(_response, divisors, directions)))
    to_white = [taps_for(1 / response_of(taps)) for taps in to_colour]
    for_coarse = filter_by([taps_at_half_size(taps, _SHARPENING) for taps in to_white])
    return Whitening(filter_by(to_white), filter_by(to_colour), for_coarse)
