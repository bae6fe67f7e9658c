"""Principal colour axes on which the noise is white and of level one."""

import numpy as np

from ..._arrays.axes import MANY_BANDS
from ..._denoiser.scene import Scene, Undo, unchanged


def project(axes: np.ndarray, planes: np.ndarray) -> np.ndarray:
    """Return ``[axis][plane][row][column]`` for ``axes[channel][axis]``."""
    axes = axes.astype(np.float32)
    if max(axes.shape) >= MANY_BANDS:
        return np.tensordot(axes.T, planes, 1)
    return np.einsum("ca,c...->a...", axes, planes)  # BLAS's threads would spin on


def to_colour_axes(scene: Scene, chroma_scale: float = 1) -> tuple[Scene, Undo]:
    """Divide each channel by its noise, and rotate to the principal axes.

    The axes are those of the fine detail, strongest first, because that is what
    patches must tell from noise. The picture's large areas of colour are not. Where
    the luma's noise has a spectrum of its own, the first axis is that luma. All axes
    but the first are divided by ``chroma_scale``.
    """
    if len(scene.planes) == 1 and scene.sigma[0] == 1:
        return scene, unchanged
    detail = scene.detail
    if scene.spectrum is not None and not np.array_equal(*scene.spectrum):
        detail = detail + (1 + 1e6 * detail.trace()) / len(detail)
    axes = np.linalg.eigh(detail).eigenvectors[:, ::-1]
    units = np.outer(scene.sigma, [1] + [chroma_scale] * (len(axes) - 1))
    planes = project(axes / units, scene.planes)

    def undo(result: np.ndarray) -> np.ndarray:
        change = project((axes * units).T, np.subtract(result, planes, out=result))
        return np.add(change, scene.planes, out=change)

    return scene._replace(planes=planes, sigma=np.ones_like(scene.sigma)), undo
