"""The Anscombe transform, for Poisson-Gaussian noise."""

from typing import ClassVar

import numpy as np

from ..._arrays.images import Outline
from ..._arrays.sampling import Samples
from ..._estimator.base import with_parameters
from ..._estimator.parameters import NotNegative, Number, Positive
from .._estimate.frames import without_still_texture
from .._estimate.sensor import PhotonNoise, find_photon_noise
from .._given import Hint
from .wrapper import WHITE_HINT, Wrapper


def _photons(stable: np.ndarray) -> np.ndarray:
    """Invert the transform's mean, by the closed form of Mäkitalo and Foi."""
    root = np.sqrt(3 / 2)
    d = np.maximum(stable, root)  # the mean of the transform in the dark
    return d**2 / 4 + root / 4 / d - 11 / 8 / d**2 + 5 * root / 8 / d**3 - 1 / 8


def _terms(noise: PhotonNoise) -> tuple[np.ndarray, ...]:
    gain = np.where(noise.gain > 0, noise.gain, 1)
    return noise.gain > 0, gain, (noise.read_noise / gain) ** 2, noise.offset


def stabilise(values: np.ndarray, noise: PhotonNoise) -> np.ndarray:
    """Apply the generalised Anscombe transform. Channels with no noise become zero."""
    noisy, gain, extra, offset = _terms(noise)
    stable = 2 * np.sqrt(np.maximum((values - offset) / gain + 3 / 8 + extra, 0))
    return stable * np.where(noisy, 1, 0)  # which keeps NaN


def restore(stable: np.ndarray, values: np.ndarray, noise: PhotonNoise) -> np.ndarray:
    """Undo `stabilise` for a denoised image, without darkening it."""
    noisy, gain, extra, offset = _terms(noise)
    return np.where(noisy, (_photons(stable) - extra) * gain + offset, values)


@with_parameters
class Anscombe(Wrapper[PhotonNoise]):
    """Denoise photon noise with a denoiser for Gaussian noise.

    The data is ``gain * Poisson + offset`` plus Gaussian read noise. The generalised
    Anscombe transform gives it noise of level one, and the unbiased inverse brings
    the result back without darkening it.

    Parameters
    ----------
    {estimator}
    gain : float, optional
        Image units for each photon. By default it is estimated for each channel.
    read_noise : float, optional
        The deviation of the Gaussian part, in image units. By default estimated.
    offset : float, default=0.0
        The value of a pixel in the dark.
    {reading}

    Examples
    --------
    >>> import numpy as np
    >>> from sklr import FastDtNFM
    >>> counts = np.random.default_rng(0).poisson(4.0, (96, 96)).astype(float)
    >>> result = Anscombe(FastDtNFM(), gain=1, read_noise=0).fit_transform(counts)
    >>> print(result.mean().round(1), counts.std().round(), result.std().round())
    4.0 2.0 0.0
    """

    gain: Positive | None = None
    read_noise: NotNegative | None = None
    offset: Number = 0.0

    _series: ClassVar = True

    def _sigma(self) -> float | Hint:
        return WHITE_HINT if self.gain is None else 1.0

    def _survey(self, outline: Outline, samples: Samples) -> PhotonNoise:
        sample = samples.main
        if outline.axes.depth == "T":
            sample = without_still_texture(sample, lag=1)  # its planes come in pairs
        sample = sample.by_volume(outline.axes.volumes)
        return find_photon_noise(sample, self.gain, self.read_noise, self.offset)

    def _forward(self, values: np.ndarray, sensor: PhotonNoise) -> np.ndarray:
        return stabilise(values, sensor)

    def _backward(
        self, stable: np.ndarray, values: np.ndarray, sensor: PhotonNoise
    ) -> np.ndarray:
        return restore(stable, values, sensor)
