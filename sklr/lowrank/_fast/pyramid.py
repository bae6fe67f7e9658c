"""The main loop: shrink and filter at each pyramid level, from the coarsest up.

A patch cannot see noise that is coarser than itself. So each level's result gives the
next finer one its low frequencies, and all of its flat cells. Planes are
``[axis][plane][row][column]``, with the luma first.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays.filtering import filtered, gaussian_taps
from ..._arrays.resampling import add_enlarged, enlarge, halve
from ..._denoiser.scene import Scene
from ..._run.workers import Workers
from ...patches._filter import CELL
from ...patches._motion import Motion
from .flat import Guess, busy_cells, by_cell, change_with_guess, local_median
from .groupings import Steps
from .route import Pyramid
from .steps import filter_again, shrink_groups
from .whitening import low_frequency_noise, whitening_of

#: The share of the coarser level's change that is made before correlated noise is
#: denoised. White noise must stay white, so it gets none.
_PRESMOOTHING = 0.35
#: The coarser level counts half where its detail is this many times its noise: for
#: correlated noise, which is strongest in the low frequencies, and for white noise.
_EDGE_OF_CORRELATED = 1.0
_EDGE_OF_WHITE = 0.5
#: The width of the blur that tells detail from the rest, and of that which pools it.
_BLUR_WIDTH = 1.0


class _Coarse(NamedTuple):
    """The next coarser level, and its result."""

    scene: Scene
    level: int
    result: np.ndarray
    #: The result without its finest detail.
    blurred: np.ndarray


def denoise_pyramid(
    scene: Scene, pyramid: Pyramid, workers: Workers, motion: Motion | None = None
) -> np.ndarray:
    """Denoise colour axes whose noise is white or a camera's."""
    scenes = [scene]
    while len(scenes) < len(pyramid.levels):
        scenes.append(_halved(scenes[-1]))

    coarse = None
    for level in reversed(range(len(scenes))):
        steps = pyramid.levels[level].following(motion and motion.at_level(level))
        result = _denoise_level(scenes[level], level, coarse, steps, pyramid, workers)
        if coarse:
            _blend(result, coarse)
        if level:
            blurred = filtered(result, gaussian_taps(_BLUR_WIDTH))
            coarse = _Coarse(scenes[level], level, result, blurred)
    return result


def _denoise_level(
    scene: Scene,
    level: int,
    coarse: _Coarse | None,
    steps: Steps,
    pyramid: Pyramid,
    workers: Workers,
) -> np.ndarray:
    """Whiten a level, run its steps on the cells that are not flat, and undo that."""
    is_stack = steps.shrink.depth.size > 1
    head_start = None
    if coarse and scene.noise.correlated:
        head_start = _PRESMOOTHING * (coarse.result - coarse.scene.planes)
    whitening = whitening_of(scene, level, is_stack, workers)
    white = scene._replace(planes=whitening.to_white(_plus(scene.planes, head_start)))

    guess = local_median(white) if pyramid.tests_coarsest and not coarse else None
    if coarse:
        smaller = whitening.coarse_to_white(coarse.result)
        guess = Guess(enlarge(smaller, scene.planes.shape), _detail(coarse))
    if guess:
        busy = busy_cells(white, guess, level, is_stack)
        # Beside an edge, a flat axis needs the colour filter to give it that edge. And
        # correlated noise hides too much of it: up to 0.4 dB.
        if scene.noise.correlated or not steps.colour:
            busy[1:] = busy[0]
        steps = steps.only_in(busy.sum(axis=0, dtype=np.int16))

    _, penalty, lam, wiener, _ = pyramid
    flat = guess.planes if guess else None
    result = shrink_groups(white, flat, steps.shrink, penalty, lam, workers)
    result = filter_again(white, result, steps, wiener, workers)
    if guess:
        change = change_with_guess(result, guess, busy[0], white.planes)
    else:
        change = np.subtract(result, white.planes, out=result)
    del white, guess, flat  # a large block has no memory to spare
    change = whitening.to_colour(change)
    if head_start is not None:
        add_enlarged(head_start, change)
    return np.add(change, scene.planes, out=change)


def _halved(scene: Scene) -> Scene:
    noise_map = None if scene.noise_map is None else halve(scene.noise_map)
    return Scene(halve(scene.planes), scene.noise, noise_map)


def _plus(planes: np.ndarray, coarse_change: np.ndarray | None) -> np.ndarray:
    if coarse_change is not None:
        add_enlarged(coarse_change, planes := planes.copy())
    return planes


def _detail(coarse: _Coarse) -> np.ndarray:
    """Return `Guess.detail`, for the cells of the next finer level."""
    scene, level, result, blurred = coarse
    energies = by_cell(result, blurred, CELL // 2, scene.noise_map)
    for axis, energy in enumerate(energies):
        energy /= low_frequency_noise(scene.noise, level, axis) ** 2
    return energies


def _blend(fine: np.ndarray, coarse: _Coarse) -> None:
    """Give ``fine`` the low frequencies of ``coarse`` where that is flat, in place."""
    scene, level, result, blurred = coarse
    edge = _EDGE_OF_CORRELATED if scene.noise.correlated else _EDGE_OF_WHITE
    detail = result[0] - blurred[0]
    detail /= edge * low_frequency_noise(scene.noise, level)
    if scene.noise_map is not None:
        detail /= scene.noise_map
    change = result - halve(fine)
    change *= 1 / (
        1 + filtered(np.square(detail, out=detail), gaussian_taps(_BLUR_WIDTH))
    )
    add_enlarged(change, fine)
