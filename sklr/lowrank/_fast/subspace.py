"""Denoising many bands in the few spectral axes that hold their signal."""

import numpy as np
from scipy.ndimage import uniform_filter

from ..._denoiser.scene import Covariance, Scene, Undo, unchanged
from .._engine.axes import project

#: What is outside the subspace is kept where its energy is this many deviations high.
_RARE = 4.5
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


def _rare(residual: np.ndarray, count: int, level: np.ndarray | None) -> np.ndarray:
    """Return the share of the residual to keep: some, where it is more than noise."""
    energy = np.einsum("c...,c...->...", residual, residual) / count
    energy /= 1 if level is None else level**2
    gains = np.zeros_like(energy)
    for side in 1, 3:
        local = uniform_filter(energy, (1, side, side))
        clear = local > 1 + _RARE * np.sqrt(2 / count) / side + 8 / count / side**2
        share = 1 - 1 / np.maximum(np.minimum(local, energy), 1)
        np.maximum(gains, share, out=gains, where=clear)
    return gains


def to_subspace(scene: Scene) -> tuple[Scene, Undo]:
    """Keep the images of the strong axes, and drop most of the rest."""
    if not scene.band_covariances or scene.correlated:
        return scene, unchanged
    axes, sigma = _signal_axes(scene.band_covariances), scene.sigma[:, None, None, None]
    spare = len(axes) - axes.shape[1]
    if spare < 3:
        return scene, unchanged
    residual = scene.planes / sigma
    planes = project(axes, residual)
    residual -= project(axes.T, planes)
    residual *= _rare(residual, spare, scene.level)

    def undo(result: np.ndarray) -> np.ndarray:
        np.add(residual, project(axes.T, result), out=residual)
        return np.multiply(residual, sigma, out=residual)

    ones, detail = np.ones(len(planes), np.float32), axes.T @ scene.detail @ axes
    return scene._replace(planes=planes, sigma=ones, detail=detail), undo
