"""FastDtNFM on one scene, along a route that has been chosen."""

import numpy as np

from ..._denoiser.scene import Scene
from ..._run.workers import Workers
from .._engine.axes import Basis, colour_basis, to_basis
from .coloured import denoise_planes
from .movies import split_still_movie
from .restoration import restore_signal
from .route import Route
from .shots import Shot, split_shots
from .subspace import signal_subspace


def denoise_scene(scene: Scene, route: Route, workers: Workers) -> np.ndarray:
    """Return the denoised planes."""
    parts = [scene]
    if route.separate_channels:
        parts = [scene.channel(c) for c in range(len(scene.planes))]
    levels = route.usual_pyramid.levels
    workers.stages = len(parts) * sum(len(steps.groupings) for steps in levels)

    results = []
    for part in parts:
        basis = _basis(part, route)
        axes, from_axes = to_basis(part, basis)
        shots = split_shots(axes, route, workers)
        denoised = [_denoise_shot(shot, route, workers) for shot in shots]
        results.append(from_axes(_joined(denoised, axis=1)))
    return restore_signal(scene, _joined(results, axis=0), basis, route, workers)


def _basis(scene: Scene, route: Route) -> Basis:
    """Return the colour axes; for many bands, only those that hold signal."""
    detail = np.ones((1, 1)) if route.separate_channels else route.detail
    return colour_basis(scene.noise, detail, route.chroma_scale, signal_subspace(scene))


def _denoise_shot(shot: Shot, route: Route, workers: Workers) -> np.ndarray:
    n_axes = len(shot.scene.planes)
    if route.mean_frame is None or (movie := split_still_movie(shot)) is None:
        pyramid = route.pyramid(shot.planes, n_axes)
        return denoise_planes(shot.scene, pyramid, route, workers, shot.motion)
    # In a still scene, the frames together know the picture far better than any one.
    pyramid = route.pyramid(movie.planes, n_axes)
    changes = denoise_planes(movie.changes, pyramid, route, workers)
    mean = denoise_planes(movie.mean, route.mean_frame, route, workers)
    return movie.joined(changes, mean, workers)


def _joined(parts: list[np.ndarray], axis: int) -> np.ndarray:
    """Concatenate, but do not copy a single part."""
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis)
