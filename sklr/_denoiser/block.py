"""One block of an image: into a scene, through a method, and back."""

from collections.abc import Callable

import numpy as np

from .._core.images import cast, distinct_channels
from .._core.tiling import Window, Workers
from ..noise._model import profile_at
from .scene import Scene, Survey


def denoise_block(
    method: Callable[[Scene, Workers], np.ndarray],
    block: np.ndarray,
    window: Window,
    survey: Survey,
    workers: Workers,
) -> np.ndarray:
    """Denoise the block at ``window`` of the surveyed image."""
    # Channels that are copies of each other, noise included, are denoised once.
    sigma, firsts = survey.noise.sigma, distinct_channels(block)
    sources = {c: f if sigma[f] else c for c, f in enumerate(firsts) if sigma[c]}
    channels = sorted(set(sources.values()))
    result = np.array(block)
    if not channels:
        return result
    scene, units = survey.scene(block, window, channels)
    change = method(scene, workers) - scene.planes
    if scene.level is None:  # matching favours some pixels, which moves the mean
        for plane in change:
            plane -= np.float32(plane.clip(-8, 8).mean(dtype=float))
    else:
        change *= profile_at(survey.noise, survey.shape, window) != 0
    if units.by_brightness is not None:
        change *= units.by_brightness
    for c, source in sources.items():
        step = change[channels.index(source)] * np.float64(units.unit)
        result[..., c] = cast(block[..., c] + step, block.dtype)
    return result
