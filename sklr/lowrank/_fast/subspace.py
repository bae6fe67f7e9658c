"""Denoising many bands in the few spectral axes that hold their signal."""

from functools import partial

import numpy as np

from ..._denoiser.scene import Covariance, Scene, Undo, unchanged
from .._engine.axes import project

#: A margin on the noise's edge, for the errors of its level: 0.09 dB on 31 bands.
_MARGIN = 1.06


def _signal_axes(covariances: tuple[Covariance, ...]) -> np.ndarray:
    """Return the axes that stand above the Marchenko-Pastur edge, as columns.

    A weak axis that is smooth over the frame shows only in the means of pixels.
    Looking there too gains 1.3 dB on 31 bands.
    """
    rest = np.eye(len(covariances[0].matrix))
    kept: list[np.ndarray] = []
    for covariance, count in covariances:
        values, vectors = np.linalg.eigh(rest.T @ covariance @ rest)
        strong = values > _MARGIN * (1 + np.sqrt(len(values) / count)) ** 2
        if not kept:
            strong[-1] = True
        kept.append(rest @ vectors[:, strong])
        rest = rest @ vectors[:, ~strong]
    return np.hstack(kept)


def to_subspace(scene: Scene) -> tuple[Scene, Undo]:
    """Keep the images of the strong axes, and drop the rest."""
    if not scene.band_covariances or scene.correlated:
        return scene, unchanged
    axes = _signal_axes(scene.band_covariances)
    if len(axes) - axes.shape[1] < 3:
        return scene, unchanged
    planes = project(axes / scene.sigma[:, None], scene.planes)
    ones, detail = np.ones(len(planes), np.float32), axes.T @ scene.detail @ axes
    undo = partial(project, (axes * scene.sigma[:, None]).T)
    return scene._replace(planes=planes, sigma=ones, detail=detail), undo
