"""The main loop: shrink and filter at each pyramid level, from the coarsest up.

A patch cannot see noise that is coarser than itself. So each level's result gives the
next finer one its low frequencies. Planes are ``[axis][plane][row][column]``, with the
luma first.
"""

import numpy as np

from ..._arrays.filtering import filtered, gaussian_taps
from ..._arrays.resampling import add_enlarged, enlarge, halve
from ..._denoiser.scene import Scene
from ..._run.workers import Workers
from ...patches._motion import Motion
from .route import Pyramid
from .steps import filter_again, shrink_groups
from .whitening import low_frequency_noise, whiten

#: The share of the coarser level's change that is made before correlated noise is
#: denoised. White noise must stay white, so it gets none.
_PRESMOOTHING = 0.35
#: The coarser level counts half where its detail is this many times its noise: for
#: correlated noise, which is strongest in the low frequencies, and for white noise.
_EDGE_OF_CORRELATED = 1.0
_EDGE_OF_WHITE = 0.5
#: The width of the blur that tells detail from the rest, and of that which pools it.
_BLUR_WIDTH = 1.0


def denoise_pyramid(
    scene: Scene, pyramid: Pyramid, workers: Workers, motion: Motion | None = None
) -> np.ndarray:
    """Denoise colour axes whose noise is white or a camera's."""
    levels, penalty, lam, wiener, n_detailed_axes = pyramid
    scenes = [scene]
    while len(scenes) < len(levels):
        scenes.append(_halved(scenes[-1]))

    coarse = None
    for level in reversed(range(len(levels))):
        noisy = scenes[level]
        steps = levels[level].following(motion and motion.at_level(level))
        if coarse is not None and scene.noise.correlated:
            noisy = _presmoothed(noisy, coarse - scenes[level + 1].planes)
        white, unwhiten = whiten(noisy, level, steps.shrink.depth.size > 1, workers)

        axes = white._replace(planes=white.planes[: None if level else n_detailed_axes])
        pilot = shrink_groups(axes, steps.shrink, penalty, lam, workers)
        if coarse is not None and len(pilot) < len(coarse):  # for the flat axes
            pilot = np.concatenate([pilot, enlarge(coarse[len(pilot) :], pilot.shape)])
        result = unwhiten(filter_again(white, pilot, steps, wiener, workers))

        if coarse is not None:
            _blend(result, coarse, scenes[level + 1], level + 1)
        coarse = result
    return result


def _halved(scene: Scene) -> Scene:
    noise_map = None if scene.noise_map is None else halve(scene.noise_map)
    return Scene(halve(scene.planes), scene.noise, noise_map)


def _presmoothed(scene: Scene, coarse_change: np.ndarray) -> Scene:
    planes = scene.planes.copy()
    add_enlarged(_PRESMOOTHING * coarse_change, planes)
    return scene._replace(planes=planes)


def _blend(fine: np.ndarray, coarse: np.ndarray, scene: Scene, level: int) -> None:
    """Give ``fine`` the low frequencies of ``coarse`` where that is flat, in place.

    ``coarse`` is the result for ``scene``, at that pyramid level.
    """
    edge = _EDGE_OF_CORRELATED if scene.noise.correlated else _EDGE_OF_WHITE
    blur = gaussian_taps(_BLUR_WIDTH)
    detail = coarse[0] - filtered(coarse[0], blur)
    detail /= edge * low_frequency_noise(scene.noise, level)
    if scene.noise_map is not None:
        detail /= scene.noise_map
    change = coarse - halve(fine)
    change *= 1 / (1 + filtered(np.square(detail, out=detail), blur))
    add_enlarged(change, fine)
