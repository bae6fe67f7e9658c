"""Principal colour axes on which the noise is white and of level one."""

from collections.abc import Callable

import numpy as np

from ..._denoiser.scene import Scene
from ...noise._bands import MANY_BANDS


def project(axes: np.ndarray, planes: np.ndarray) -> np.ndarray:
    """Return ``[axis][plane][row][column]`` for ``axes[channel][axis]``."""
    axes = axes.astype(np.float32)
    if max(axes.shape) >= MANY_BANDS:
        return np.tensordot(axes.T, planes, 1)
    return np.einsum("ca,c...->a...", axes, planes)  # BLAS's threads would spin on


def on_principal_axes(
    scene: Scene, denoise: Callable[[Scene], np.ndarray]
) -> np.ndarray:
    """Divide each channel by its noise, rotate, denoise, and undo the first two.

    The axes are those of the fine detail, strongest first, because that is what
    patches must tell from noise. The picture's large areas of colour are not. Where
    the noise has a spectrum, the first axis is the luma that it describes.
    """
    if len(scene.planes) == 1:  # its sigma is one already
        return denoise(scene)
    detail, sigma = scene.detail, scene.sigma[:, None]
    if scene.spectrum is not None:
        detail = detail + (1 + 1e6 * detail.trace()) / len(detail)
    axes = np.linalg.eigh(detail)[1][:, ::-1]
    planes = project(axes / sigma, scene.planes)
    result = denoise(scene._replace(planes=planes, sigma=np.ones_like(scene.sigma)))
    change = project((axes * sigma).T, np.subtract(result, planes, out=result))
    return np.add(change, scene.planes, out=change)
