"""Cutting a film where its scene changes, as no deep patch should lie across that."""

from itertools import pairwise

import numpy as np

from ..._core.resampling import halve
from ..._denoiser.scene import Scene
from .scales import Step


def _cuts(planes: np.ndarray) -> list[int]:
    """Return the planes that differ from the one before far more than is usual."""
    small = halve(halve(planes))
    steps = np.diff(small, axis=0).var(axis=(1, 2))
    contrasts = small.var(axis=(1, 2))
    usual = np.quantile(steps, 0.4) if len(steps) > 1 else 0
    sudden = steps > np.maximum(5 * usual, 0.15 * (contrasts[1:] + contrasts[:-1]))
    return (1 + np.flatnonzero(sudden & (steps > 1))).tolist()


def shot_by_shot(denoise: Step, scene: Scene) -> np.ndarray:
    """Denoise each run of planes between two cuts alone."""
    depth = scene.planes.shape[1]
    if (
        depth == 1
        or not np.isfinite(scene.spacing)
        or not (cuts := _cuts(scene.planes[0]))
    ):
        return denoise(scene)
    shots = (scene.part(np.s_[:, a:b]) for a, b in pairwise([0, *cuts, depth]))
    return np.concatenate([denoise(shot) for shot in shots], axis=1)
