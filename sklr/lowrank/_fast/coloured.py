"""Noise with a known spectrum, whose peaks and valleys are too far apart to whiten."""

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter

from ..._denoiser.loop import Round, Schedule, plug_and_play
from ..._denoiser.scene import Scene
from ..._run.workers import Workers
from ...noise._psd import variances_in
from ...patches._motion import Motion
from .pyramid import denoise_pyramid
from .route import Pyramid

#: The level starts above the spectrum's peaks, and ends in its valleys.
_SCHEDULE = Schedule(
    [Round(level, is_rough=True) for level in np.geomspace(6, 0.5, 8).tolist()],
    weight=0.8,
    dual_step=0.5,
)
#: About the error of the last round, over the noise. Frequencies with less noise than
#: that keep the data.
_RESIDUAL_NOISE_RATIO = 0.2
#: The first guess keeps the frequencies with over this many times their noise's power.
_MIN_POWER_RATIO = 3


def denoise_coloured(
    scene: Scene, pyramid: Pyramid, workers: Workers, motion: Motion | None = None
) -> np.ndarray:
    """Do as `denoise_pyramid`, with that as the prior of plug-and-play."""
    assert scene.noise.psd is not None
    frame, data = scene.planes.shape[2:], fft.rfft2(scene.planes)
    luma_or_chroma = np.minimum(np.arange(len(data)), 1)
    variances = variances_in(scene.noise.psd, frame)[luma_or_chroma, None]

    def data_step(z: np.ndarray, weight: float, _: np.ndarray) -> np.ndarray:
        pull = np.float32(weight) * variances
        return fft.irfft2((data + pull * fft.rfft2(z)) / (1 + pull), frame)

    def prior(white: Scene, round: Round, workers: Workers) -> np.ndarray:
        return denoise_pyramid(white, pyramid, workers, motion)

    power = uniform_filter(np.square(np.abs(data)), 3, axes=(2, 3)) / np.prod(frame)
    limit = _MIN_POWER_RATIO * variances
    gains = (1 - limit / np.maximum(power, limit + 1e-12)).astype(np.float32)
    start = scene._replace(planes=fft.irfft2(data * gains, frame))
    result = plug_and_play(data_step, prior, start, _SCHEDULE, workers)
    return data_step(result, _RESIDUAL_NOISE_RATIO**-2, result)
