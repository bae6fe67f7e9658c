"""Denoising many bands in the few spectral axes that hold their signal."""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import uniform_filter

from ..._denoiser.scene import Scene
from .._engine.axes import project

#: What is outside the subspace is kept where its energy is this many deviations high.
_RARE = 4.5


def _signal_axes(spectra: tuple[tuple[np.ndarray, int], ...]) -> np.ndarray:
    """Return the axes that stand above the Marchenko-Pastur edge, as columns.

    A weak axis that is smooth over the frame shows only in the means of pixels.
    """
    rest = np.eye(len(spectra[0][0]))
    kept: list[np.ndarray] = []
    for covariance, count in spectra:
        values, vectors = np.linalg.eigh(rest.T @ covariance @ rest)
        strong = values > 1.06 * (1 + np.sqrt(len(values) / count)) ** 2
        strong[-1:] |= not kept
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
        clear = local > 1 + _RARE * (2 / count) ** 0.5 / side + 8 / count / side**2
        np.maximum(
            gains, clear * (1 - 1 / np.maximum(np.minimum(local, energy), 1)), out=gains
        )
    return gains


def in_subspace(scene: Scene, denoise: Callable[[Scene], np.ndarray]) -> np.ndarray:
    """Denoise the images of the strong axes together, and drop most of the rest."""
    if not scene.spectra or scene.correlated:
        return denoise(scene)
    axes, sigma = _signal_axes(scene.spectra), scene.sigma[:, None, None, None]
    spare = len(axes) - axes.shape[1]
    if spare < 3:
        return denoise(scene)
    residual = scene.planes / sigma
    planes = project(axes, residual)
    residual -= project(axes.T, planes)
    residual *= _rare(residual, spare, scene.level)
    ones, detail = np.ones(len(planes), np.float32), axes.T @ scene.detail @ axes
    few = scene._replace(planes=planes, sigma=ones, detail=detail, spectra=())
    residual += project(axes.T, denoise(few))
    return np.multiply(residual, sigma, out=residual)
