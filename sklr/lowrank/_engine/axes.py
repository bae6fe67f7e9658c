"""Principal colour axes on which the noise is white and of level one."""

from collections.abc import Callable

import numpy as np

from ..._denoiser.scene import Scene


def on_principal_axes(
    scene: Scene, denoise: Callable[[Scene], np.ndarray]
) -> np.ndarray:
    """Divide each channel by its noise, rotate, denoise, and undo the first two.

    The axes are those of the fine detail, strongest first, because that is what
    patches must tell from noise. The picture's large areas of colour are not.
    """
    detail = scene.detail
    if scene.spectrum is not None:
        luma = np.full(detail.shape, 1 / len(detail))
        detail = detail + (1 + 1e6 * detail.trace()) * luma
    axes = np.linalg.eigh(detail)[1][:, ::-1].astype(np.float32)
    planes = np.einsum("ca,cyx->ayx", axes / scene.sigma[:, None], scene.planes)
    result = denoise(scene._replace(planes=planes, sigma=np.ones_like(scene.sigma)))
    change = np.einsum("ca,ayx->cyx", axes * scene.sigma[:, None], result - planes)
    return np.add(change, scene.planes, out=change)
