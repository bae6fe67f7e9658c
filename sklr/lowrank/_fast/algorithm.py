"""FastDtNFM on one scene, along a route that has been chosen."""

import numpy as np

from ..._denoiser.scene import Scene
from ..._denoiser.summary import Planes
from ..._run.workers import Workers
from .._engine.axes import colour_basis, to_basis
from .coloured import denoise_coloured
from .movies import split_still_movie
from .pyramid import denoise_pyramid
from .restoration import restore_signal
from .route import Route
from .shots import Shot, split_shots
from .subspace import signal_subspace


def denoise_scene(scene: Scene, route: Route, workers: Workers) -> np.ndarray:
    """Return the denoised planes."""
    parts, detail = [scene], route.detail
    if route.separate_channels:
        parts = [scene.channel(c) for c in range(len(scene.planes))]
        detail = np.ones((1, 1))
    levels = route.usual_pyramid.levels
    workers.stages = len(parts) * sum(len(steps.groupings) for steps in levels)

    results = []
    for part in parts:
        basis = colour_basis(
            part.noise, detail, route.chroma_scale, signal_subspace(part)
        )
        axes, from_axes = to_basis(part, basis)
        shots = split_shots(axes, route, workers)
        denoised = [_denoise_shot(shot, route, workers) for shot in shots]
        results.append(from_axes(_joined(denoised, axis=1)))
    return restore_signal(scene, _joined(results, axis=0), basis, route, workers)


def _denoise_shot(shot: Shot, route: Route, workers: Workers) -> np.ndarray:
    pyramids = route.grey if len(shot.scene.planes) == 1 else route.colour
    denoise = denoise_coloured if route.uses_loop else denoise_pyramid
    if Planes.STILL not in pyramids or (movie := split_still_movie(shot)) is None:
        return denoise(shot.scene, pyramids[shot.planes], workers, shot.motion)
    # In a still scene, the frames together know the picture far better than any one.
    changes = denoise(movie.changes, pyramids[Planes.STILL], workers)
    mean = denoise(movie.mean, pyramids[Planes.MEAN_FRAME], workers)
    return movie.joined(changes, mean, workers)


def _joined(parts: list[np.ndarray], axis: int) -> np.ndarray:
    """Concatenate, but do not copy a single part."""
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis)
