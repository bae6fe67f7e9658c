"""Noise with a known spectrum, whose peaks and valleys are too far apart to whiten."""

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter

from ..._denoiser.loop import Schedule, alternate
from ..._denoiser.scene import Method, Scene
from ..._run.workers import Workers
from ...noise._psd import variances_in

#: The luma of a camera's noise has no peak of more than this many times its mean.
_MILD = 40
#: The level starts above the spectrum's peaks, and ends in its valleys.
ROUNDS = Schedule(np.geomspace(6, 0.5, 8), weight=0.8, dual=0.5, careful=0)
#: About the error of the last round, over the noise. Quieter frequencies keep the data.
_LEFT = 0.2
#: The first guess has the frequencies with this many times their noise's power.
_CLEARLY = 3


def needs_loop(scene: Scene) -> bool:
    """Choose the loop for noise that is known exactly, and is the same everywhere.

    There it gains 0.1 to 7 dB over whitening. A camera's noise, which its colours
    share, is not so even, and the loop loses up to 1.4 dB on it.
    """
    if scene.psd is None or scene.level is not None:
        return False
    luma, chroma = scene.psd
    return np.array_equal(luma, chroma) or bool(luma.max() > _MILD * luma.mean())


def without_coloured_noise(scene: Scene, prior: Method, workers: Workers) -> np.ndarray:
    """Denoise planes on colour axes by the loop, with a method for white noise."""
    assert scene.psd is not None
    frame = scene.planes.shape[2:]
    axes = np.minimum(np.arange(len(scene.planes)), 1)
    variances, data = (
        variances_in(scene.psd, frame)[axes, None],
        fft.rfft2(scene.planes),
    )

    def data_step(z: np.ndarray, weight: float) -> np.ndarray:
        pull = np.float32(weight) * variances
        return fft.irfft2((data + pull * fft.rfft2(z)) / (1 + pull), frame)

    # The first guess keeps the frequencies that stand clearly above their noise.
    power = uniform_filter(np.square(np.abs(data)), 3, axes=(2, 3)) / np.prod(frame)
    gains = 1 - _CLEARLY * variances / np.maximum(power, _CLEARLY * variances + 1e-12)
    start = scene._replace(planes=fft.irfft2(data * gains.astype(np.float32), frame))
    return data_step(alternate(data_step, prior, start, ROUNDS, workers), _LEFT**-2)
