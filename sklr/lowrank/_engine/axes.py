"""Principal colour axes on which the noise has a level of one."""

from typing import NamedTuple

import numpy as np

from ..._arrays.axes import MANY_BANDS
from ..._denoiser.scene import Noise, Scene, Undo, unchanged


class Basis(NamedTuple):
    """Mixtures of the channels. There may be fewer axes than channels."""

    #: ``[channel][axis]``, and ``[axis][channel]``: each is a matrix for `project`.
    to_axes: np.ndarray
    to_channels: np.ndarray

    @property
    def is_complete(self) -> bool:
        return len(self.to_axes) == len(self.to_channels)


def project(axes: np.ndarray, planes: np.ndarray) -> np.ndarray:
    """Return ``[axis][plane][row][column]`` for ``axes[channel][axis]``."""
    axes = axes.astype(np.float32)
    if max(axes.shape) >= MANY_BANDS:
        return np.tensordot(axes.T, planes, 1)
    # Not by BLAS, whose idle threads would spin and slow our own.
    return np.einsum("ca,c...->a...", axes, planes)


def colour_basis(
    noise: Noise,
    detail: np.ndarray,
    chroma_scale: float = 1,
    subspace: np.ndarray | None = None,
) -> Basis:
    """Divide each channel by its noise, and rotate to the principal axes.

    The axes are those of `Summary.detail`, strongest first, because fine detail is what
    patches must tell from noise. Where the luma's noise has a spectrum of its own, the
    first axis is that luma. All axes but the first are divided by ``chroma_scale``.
    With a ``subspace`` of orthonormal columns, the axes span only that.
    """
    if subspace is not None:
        detail = subspace.T @ detail @ subspace
    if noise.spectrum is not None and not np.array_equal(*noise.spectrum):
        detail = detail + (1 + 1e6 * detail.trace()) / len(detail)
    axes = np.linalg.eigh(detail).eigenvectors[:, ::-1]
    axes = axes if subspace is None else subspace @ axes
    units = np.outer(noise.sigma, [1] + [chroma_scale] * (len(detail) - 1))
    return Basis(axes / units, (axes * units).T)


def to_basis(scene: Scene, basis: Basis) -> tuple[Scene, Undo]:
    """Return the scene of the axes. Undoing that may overwrite its argument."""
    if np.array_equal(basis.to_axes, [[1]]):
        return scene, unchanged
    planes = project(basis.to_axes, scene.planes)

    def undo(result: np.ndarray) -> np.ndarray:
        if not basis.is_complete:
            return project(basis.to_channels, result)
        # Only the change goes back, so that rounding does not grow with the values.
        change = project(basis.to_channels, np.subtract(result, planes, out=result))
        return np.add(change, scene.planes, out=change)

    return scene.with_unit_noise(planes), undo
