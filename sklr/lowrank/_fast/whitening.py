"""A filter that makes correlated noise look white, at each size of a scene.

Planes are ``[axis][plane][row][column]``, with the luma first.
"""

import numpy as np

from ..._arrays.filtering import FREQUENCIES, filtered, response_of, taps_for
from ..._denoiser.scene import Scene, Undo, unchanged
from ..._run.workers import Workers
from ...noise._frequencies import BANDS, SIDE, band_frequencies

#: Correlated noise that comes with no spectrum falls by this much at each halving.
_USUAL_FALL = 0.56
#: White noise falls by this much.
_WHITE_FALL = 0.5
#: An axis with no noise is taken to have this much.
_FAINTEST = 0.01
#: The power of the energy that is divided out. Whitening fully, at 0.5, raises faint
#: detail and the errors of the spectrum, and loses 0.03 dB on each real set.
_POWER = 0.42
#: The power of the directions' amplitude that is divided out.
_DIRECTION_POWER = 0.8
#: Neighbouring patches share correlated noise, which a group takes for signal. So the
#: level is raised by the log of the spectrum's fall, which gains 0.1 dB on JPEGs.
_GAIN = (0, 3), (1.22, 1.42)
#: A group across the planes of a stack shares less of it, so it needs only this share
#: of that level. That gains 0.3 dB on volumes.
_IN_STACKS = 0.88
#: Beside chroma, the luma needs this much less at each smaller size. That gains 0.1 dB.
_LUMA_FALL = 0.85


def coarse_level(scene: Scene) -> float:
    """Return the level of the luma's noise in the low frequencies of this size."""
    if scene.spectrum is None:
        return (_USUAL_FALL if scene.correlated else _WHITE_FALL) ** scene.halvings
    bands = scene.spectrum[0, scene.halvings, :3]
    return float(np.sqrt(np.mean(bands**2) + _FAINTEST**2)) / 2**scene.halvings


def _divisors(amplitudes: np.ndarray, scale: int) -> np.ndarray:
    """Return what to divide each band by, so that the noise is nearly white and one."""
    energies = amplitudes**2 + _FAINTEST**2
    divisors = energies**_POWER
    left = np.sort(energies / divisors**2)[BANDS // 2 :].mean()
    gain = np.interp(np.log(energies[:3].mean() / energies[4:].mean()), *_GAIN)
    return divisors * np.sqrt(left) * gain / 2**scale


def _response(divisors: np.ndarray, directions: np.ndarray | None) -> np.ndarray:
    """Spread the bands, and a block's table of directions, over `FREQUENCIES`."""
    radii = np.hypot(FREQUENCIES[:, None], FREQUENCIES)
    response = np.exp(np.interp(radii, band_frequencies(), np.log(divisors)))
    if directions is None:
        return response
    places = np.minimum(2 * SIDE * FREQUENCIES, SIDE - 1)
    hats = (1 - np.abs(places[:, None] - np.arange(SIDE))).clip(0)
    return response * (hats @ directions**_DIRECTION_POWER @ hats.T)


def _by_axis(
    planes: np.ndarray, taps: list[np.ndarray], workers: Workers
) -> np.ndarray:
    """Filter the luma by the first taps, and the other axes by the last."""
    out = np.empty(planes.shape, np.float32)

    def one(axis: int) -> None:
        filtered(planes[axis], taps[min(axis, 1)], out[axis])

    list(workers.map(one, range(len(planes)), progress=False))
    return out


def whitened(scene: Scene, workers: Workers) -> tuple[Scene, Undo]:
    """Filter one size of a scene, to make its noise nearly white and of level one."""
    planes, scale = scene.planes, scene.halvings
    if not (scene.correlated or scale):
        return scene, unchanged
    if scene.spectrum is None:
        level = coarse_level(scene)
        return scene._replace(planes=planes / level), lambda result: result * level
    is_stack = planes.shape[1] > 1 and scene.likeness.allows_deep_patches
    share = _IN_STACKS if is_stack else 1
    luma, chroma = (
        share * _divisors(bands, scale) for bands in scene.spectrum[:, scale]
    )
    divisors = [luma] if len(planes) == 1 else [luma * _LUMA_FALL**scale, chroma]
    directions = (
        (None, None) if scene.directions is None else scene.directions[:, scale]
    )
    to_colour = list(map(taps_for, map(_response, divisors, directions)))
    to_white = [taps_for(1 / response_of(taps)) for taps in to_colour]
    white = _by_axis(planes, to_white, workers)

    def undo(result: np.ndarray) -> np.ndarray:
        result -= white
        change = _by_axis(result, to_colour, workers)
        return np.add(change, planes, out=change)

    return scene._replace(planes=white), undo
