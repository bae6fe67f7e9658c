"""A filter that makes correlated noise look white, at each pyramid level.

Planes are ``[axis][plane][row][column]``, with the luma first.
"""

import numpy as np

from ..._arrays.filtering import FREQUENCIES, filtered, response_of, taps_for
from ..._denoiser.scene import Noise, Scene, Undo, unchanged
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


def low_frequency_noise(noise: Noise, level: int) -> float:
    """Return the luma's noise in the low frequencies of a pyramid level."""
    if noise.spectrum is None:
        return 1 / 2**level
    bands = noise.spectrum[0, level, :3]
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


def whiten(
    scene: Scene, level: int, across_planes: bool, workers: Workers
) -> tuple[Scene, Undo]:
    """Filter a pyramid level, to make its noise nearly white and of sigma one."""
    planes, noise = scene.planes, scene.noise
    if not (noise.correlated or level):
        return scene, unchanged
    if noise.spectrum is None:
        sigma = low_frequency_noise(noise, level)
        return scene._replace(planes=planes / sigma), lambda result: result * sigma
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
    white = _by_axis(planes, to_white, workers)

    def undo(result: np.ndarray) -> np.ndarray:
        result -= white
        change = _by_axis(result, to_colour, workers)
        return np.add(change, planes, out=change)

    return scene._replace(planes=white), undo
