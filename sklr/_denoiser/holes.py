"""Denoising a scene with missing pixels, by any method.

The holes start smooth. The plug-and-play loop then denoises them, so that they
come to hold what similar patches have there.
"""

import numpy as np
from scipy.ndimage import affine_transform, distance_transform_edt, maximum_filter

from .._arrays.missing import find_missing, interpolate
from .._arrays.sampling import Sample
from .._arrays.types import Window
from .._arrays.values import cast
from .._run.workers import Workers
from .loop import Schedule, alternate, falling_levels
from .scene import Method, Scene

#: The first level of the loop, if the picture had the contrast of an 8-bit photograph.
#: A first guess is that wrong, and a method moves only what it takes for noise.
_FIRST = 40
#: Its last level on that scale, unless the noise is higher.
_LAST = 5
#: The rounds that fill holes.
_ROUNDS = 12
#: The method's pull on the pixels that are known.
_WEIGHT = 0.3
#: The rounds at full effort.
_CAREFUL = 2
#: Holes that are only to do no harm need one round.
_TO_OMIT = Schedule(np.ones(1), weight=0, dual=0, careful=1)
#: The loop looks this far beyond the holes.
_MARGIN = 24


def from_afar(
    block: np.ndarray, window: Window, shape: tuple[int, ...], overview: Sample
) -> np.ndarray:
    """Fill the planes of a block that lies wholly in a hole, from the image's overview.

    Planes that have no data anywhere stay as they are.
    """
    missing = find_missing(block)
    if missing is None or overview.missing is None:
        return block
    unseen = overview.missing[window[0]].all(axis=(1, 2))
    planes, channels = np.nonzero(missing.all(axis=(1, 2)) & ~unseen)
    block = block.copy() if planes.size else block
    steps = -(-np.array(shape[1:3]) // overview.tile)
    starts = np.array([span.start for span in window[1:]])
    for z, c in zip(planes, channels, strict=True):
        coarse = overview.pixels[window[0].start + z, ..., c]
        smooth = affine_transform(
            coarse,
            np.diag(1 / steps),
            starts / steps,
            block.shape[1:3],
            order=1,
            mode="nearest",
        )
        block[z, ..., c] = cast(smooth, block.dtype)
    return block


def _around(holes: np.ndarray) -> tuple[slice, ...]:
    """Return the box of ``[channel][plane][row][column]`` that holds all the holes."""
    box = [slice(None)]
    for axis in 1, 2, 3:
        places = np.flatnonzero(holes.any(axis=tuple({0, 1, 2, 3} - {axis})))
        box.append(slice(max(places[0] - _MARGIN, 0), places[-1] + 1 + _MARGIN))
    return tuple(box)


def _mirror(planes: np.ndarray, holes: np.ndarray) -> None:
    """Reflect the surroundings into the rims of wide holes, as at a frame's border."""
    for index in np.ndindex(holes.shape[:2]):
        plane, gaps = planes[index], holes[index]
        if gaps.all() or not gaps.any():
            continue
        depths, nearest = distance_transform_edt(gaps, return_indices=True)
        wide = gaps & (maximum_filter(depths, 5) > 2.5)
        places = np.array(np.nonzero(wide))
        last = np.array(gaps.shape)[:, None] - 1
        sources = (2 * nearest[:, wide] - places).clip(0, last)
        plane[wide] = plane[tuple(sources)]


def _guess(
    method: Method, scene: Scene, holes: np.ndarray, fill: bool, workers: Workers
) -> None:
    """Put what similar patches have there into the holes of a scene."""
    data, variances = scene.planes, 1 if scene.level is None else scene.level**2

    def data_step(z: np.ndarray, weight: float) -> np.ndarray:
        pull = np.float32(weight) * variances
        return np.where(holes, z, (data + pull * z) / (1 + pull))

    levels = falling_levels(scene, _FIRST, _LAST, _ROUNDS)
    schedule = Schedule(levels, _WEIGHT, dual=0, careful=_CAREFUL) if fill else _TO_OMIT
    guess = alternate(data_step, method, scene, schedule, workers)
    if scene.correlated:  # the holes must share their neighbours' noise
        guess += interpolate(data - guess, holes)
    np.copyto(data, guess, where=holes)
    if not (fill or scene.correlated):
        _mirror(data, holes)


def denoise_around(
    method: Method, scene: Scene, holes: np.ndarray | None, fill: bool, workers: Workers
) -> np.ndarray:
    """Return the denoised planes. Planes with no data take no part."""
    if holes is None or not holes.any():
        return method(scene, workers)
    result, present = scene.planes.copy(), ~holes.all(axis=(0, 2, 3))
    scene, holes = scene.part((slice(None), np.asarray(present))), holes[:, present]
    if holes.any():
        box, share = _around(holes), workers.share
        workers.share = 0.0
        _guess(method, scene.part(box), holes[box], fill, workers)
        workers.share = share
    result[:, present] = method(scene, workers)
    return result
