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
from .loop import Prior, Round, Schedule, falling_rounds, plug_and_play
from .scene import Scene, Undo, unchanged

#: The prior's first level, for the contrast of an 8-bit photograph. It is about the
#: error of the first guess, as a method changes only what it takes for noise.
_FIRST_LEVEL = 40
#: Its last level on that scale, unless the noise is higher.
_LAST_LEVEL = 5
#: The rounds that fill holes.
_ROUNDS = 12
#: How many of the last rounds run at full effort.
_CAREFUL_ROUNDS = 2
#: The `Schedule.weight`, which acts on the known pixels.
_PRIOR_WEIGHT = 0.3
#: Holes that stay missing need only a guess that does not harm their neighbours.
_SINGLE_ROUND = Schedule([Round(1.0, is_rough=False)], weight=0, dual_step=0)
#: The pixels of context that the loop has around the holes.
_MARGIN = 24


def fill_from_thumbnail(
    block: np.ndarray, window: Window, shape: tuple[int, ...], thumbnail: Sample
) -> np.ndarray:
    """Fill a block that lies wholly in a hole, from the image's thumbnail.

    Planes that have no data anywhere stay as they are.
    """
    missing = find_missing(block)
    if missing is None or thumbnail.missing is None:
        return block
    unseen = thumbnail.missing[window[0]].all(axis=(1, 2))
    planes, channels = np.nonzero(missing.all(axis=(1, 2)) & ~unseen)
    block = block.copy() if planes.size else block
    steps = -(-np.array(shape[1:3]) // thumbnail.tile)
    starts = np.array([span.start for span in window[1:]])
    for z, c in zip(planes, channels, strict=True):
        coarse = thumbnail.pixels[window[0].start + z, ..., c]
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


def _bounding_box(holes: np.ndarray) -> tuple[slice, ...]:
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
    scene: Scene, holes: np.ndarray, prior: Prior, schedule: Schedule, workers: Workers
) -> None:
    """Put what similar patches have there into the holes of a scene, in place."""
    data = scene.planes
    variances = 1 if scene.noise_map is None else scene.noise_map**2

    def data_step(z: np.ndarray, weight: float, _: np.ndarray) -> np.ndarray:
        pull = np.float32(weight) * variances
        return np.where(holes, z, (data + pull * z) / (1 + pull))

    guess = plug_and_play(data_step, prior, scene, schedule, workers)
    if scene.noise.correlated:  # the holes must share their neighbours' noise
        guess += interpolate(data - guess, holes)
    np.copyto(data, guess, where=holes)


def guess_holes(
    scene: Scene, prior: Prior, sigma_255: float, fill: bool, workers: Workers
) -> tuple[Scene, Undo]:
    """Give the holes plausible values, and leave out the planes that have no data."""
    if scene.missing is None:
        return scene, unchanged
    has_data = np.asarray(~scene.missing.all(axis=(0, 2, 3)))
    guessed, holes = scene.part(np.s_[:, has_data]), scene.missing[:, has_data]
    if holes.any():
        rounds = falling_rounds(
            sigma_255, _FIRST_LEVEL, _LAST_LEVEL, _ROUNDS, _CAREFUL_ROUNDS
        )
        schedule = Schedule(rounds, _PRIOR_WEIGHT, 0) if fill else _SINGLE_ROUND
        box = _bounding_box(holes)
        _guess(guessed.part(box), holes[box], prior, schedule, workers.with_share(0))
        if not (fill or scene.noise.correlated):
            _mirror(guessed.planes[box], holes[box])

    def undo(result: np.ndarray) -> np.ndarray:
        planes = scene.planes.copy()
        planes[:, has_data] = result
        return planes

    return guessed, undo
