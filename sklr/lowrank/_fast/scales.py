"""Smaller sizes for coarse noise, and a filter that makes correlated noise look white.

Planes are ``[axis][plane][row][column]``, with the luma first.
"""

import numpy as np

from ..._arrays.filtering import (
    FREQUENCIES,
    filtered,
    gaussian_taps,
    response_of,
    taps_for,
)
from ..._arrays.resampling import enlarge, halve
from ..._denoiser.scene import Scene, Undo, unchanged
from ..._run.workers import Workers
from ...noise._frequencies import BANDS, SIDE, band_frequencies

#: Correlated noise that comes with no spectrum falls by this much at each halving.
_USUAL_FALL = np.float32(0.56)
#: White noise falls by this much.
_WHITE_FALL = np.float32(0.5)
#: The share of a smaller size in the lowest frequencies, if the noise is white.
_SHARE = 0.9
#: The widths, in its pixels, of the blurs that pick those for luma and for chroma.
_WIDTHS = 0.5, 0.1
#: The two sizes disagree by more than this only at edges, where the larger is right.
_EDGE = np.float32(0.22)
#: An axis with no noise is taken to have this much.
_FAINTEST = 0.01
#: The power of the energy that is divided out. Whitening fully, at 0.5, raises faint
#: detail and the errors of the spectrum, and loses 0.03 dB on each real set.
_FINE_POWER = 0.42
#: The same at half and quarter size.
_COARSE_POWER = 0.25
#: The power of the directions' amplitude that is divided out.
_DIRECTION_POWER = 0.8
#: Neighbouring patches share correlated noise, which a group takes for signal. So the
#: level is raised by the log of the spectrum's fall, which gains 0.1 dB on JPEGs.
_GAIN = (0, 3), (1.22, 1.42)
#: A group across the planes of a stack shares less of it, so it needs only this share
#: of that level. That gains 0.3 dB on volumes.
_IN_STACKS = 0.88
#: Chroma was not matched on, so it needs less. That gains 0.1 dB after demosaicing.
_CHROMA = 0.94
#: A picture is not halved once a side is shorter than this.
_SHORTEST = 32


def _divisors(amplitudes: np.ndarray, scale: int) -> np.ndarray:
    """Return what to divide each band by, so that the noise is nearly white and one."""
    energies = amplitudes**2 + _FAINTEST**2
    divisors = energies ** (_COARSE_POWER if scale else _FINE_POWER)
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


def whitened(scene: Scene, scale: int, workers: Workers) -> tuple[Scene, Undo]:
    """Filter one of the `sizes`, so that its noise is nearly white and of level one."""
    planes = scene.planes
    if not (scene.correlated or scale):
        return scene, unchanged
    if scene.spectrum is None:
        level = (_USUAL_FALL if scene.correlated else _WHITE_FALL) ** scale
        return scene._replace(planes=planes / level), lambda result: result * level
    is_stack = planes.shape[1] > 1 and scene.likeness.allows_deep_patches
    share = _IN_STACKS if is_stack else 1
    luma, chroma = (
        share * _divisors(bands, scale) for bands in scene.spectrum[:, scale]
    )
    divisors = (luma, _CHROMA * chroma)[: len(planes)]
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


def sizes(scene: Scene, count: int) -> list[Scene]:
    """Return that many sizes of the scene, each half of the last, if they fit."""
    found = [scene]
    for _ in range(count - 1):
        if min(scene.planes.shape[2:]) < _SHORTEST:
            break
        level = None if scene.level is None else halve(scene.level)
        motion = scene.motion and scene.motion.halved()
        scene = scene._replace(
            planes=halve(scene.planes), level=level, motion=motion, halvings=len(found)
        )
        found.append(scene)
    return found


def merge_sizes(
    results: list[np.ndarray], is_white: bool, workers: Workers
) -> np.ndarray:
    """Give each result the low frequencies of the next smaller one, in place."""
    coarse = results[-1]
    for fine in results[-2::-1]:
        change = coarse - halve(fine)
        if is_white:  # where the full size is the better, but for the lowest
            change /= 1 + np.square(change / _EDGE)
            change = _by_axis(
                change, [_SHARE * gaussian_taps(w) for w in _WIDTHS], workers
            )
        for at in np.ndindex(fine.shape[:2]):  # which keeps the temporaries small
            fine[at] += enlarge(change[at], fine.shape)
        coarse = fine
    return coarse
