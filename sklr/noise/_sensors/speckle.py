"""Speckle: the multiplied noise of radar, ultrasound and laser images."""

from typing import ClassVar, NamedTuple

import numpy as np
from scipy.ndimage import correlate, uniform_filter
from scipy.special import gammaincinv, polygamma

from ..._arrays.images import Outline
from ..._arrays.sampling import Sample, Samples
from ..._estimator.base import with_parameters
from ..._estimator.parameters import Positive
from ..._support.warning import warn
from .._estimate.picture import noise_of_picture
from .._model import pixel_sigma
from .wrapper import Wrapper

#: This share of the darkest speckle is lifted: its logarithm has a long tail. It
#: gains 0.14 dB.
_LIFTED_SHARE = 0.04
#: Nothing is lifted above this share of its surroundings. Faint speckle has no such
#: tail, and a higher floor would lift the dark side of each edge.
_MAX_FLOOR = 0.33
#: The side of the squares in which the mean is restored. That gains 0.05 dB.
_MEAN_WINDOW = 61
#: The largest factor by which the mean is corrected.
_MAX_MEAN_CORRECTION = 1.25
#: The numbers of looks at which the variance of the logarithm is tabulated.
_LOOKS = np.geomspace(0.2, 1e6, 150)


class _Logs(NamedTuple):
    """The speckle of each channel, as `_log_speckle` describes it."""

    is_noisy: np.ndarray
    floor: np.ndarray
    mean: np.ndarray
    deviation: np.ndarray


def _log_speckle(looks: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the floor of speckle, and the mean and deviation of its log above that."""
    floor = np.minimum(gammaincinv(looks, _LIFTED_SHARE) / looks, _MAX_FLOOR)
    shares = (np.arange(400)[:, None] + 0.5) / 400
    values = np.maximum(gammaincinv(looks, shares) / looks, floor)
    return floor, np.log(values).mean(axis=0), np.log(values).std(axis=0)


def _near(values: np.ndarray, side: int) -> np.ndarray:
    return correlate(values.astype(float), np.ones((1, side, side, 1)), mode="reflect")


def _has_signal(values: np.ndarray) -> np.ndarray:
    """Tell speckle that is zero by chance from the zeros where there is no data."""
    lit = values > 0
    return lit | (~np.isnan(values) & (_near(lit, 3) >= 5))


@with_parameters
class Speckle(Wrapper[_Logs]):
    """Denoise an intensity image with speckle, keeping its mean.

    The data is the signal times a gamma variable with a mean of one. Its logarithm is
    denoised, and the bias of the logarithm is removed. Areas of zeros stay zero. For an
    amplitude image, square it first.

    Parameters
    ----------
    {estimator}
    looks : float, optional
        The number of looks: one over the variance of the speckle. By default it is
        estimated for each channel.
    {reading}

    Examples
    --------
    >>> import numpy as np
    >>> from sklr import FastDtNFM
    >>> image = 50 * np.random.default_rng(0).gamma(4, 1 / 4, (96, 96))
    >>> result = Speckle(FastDtNFM()).fit_transform(image)
    >>> print(result.mean().round(-1), result.std() < image.std() / 10)
    50.0 True
    """

    looks: Positive | None = None

    _halo: ClassVar = _MEAN_WINDOW // 2 + 2

    def _survey(self, outline: Outline, samples: Samples) -> _Logs:
        sample = samples.main
        pixels = sample.pixels.astype(float)
        noisy = pixels.max(axis=(0, 1, 2)) > 0
        if np.mean(pixels < 0) > 1 / 10:
            warn(
                "Speckle takes intensities, and leaves areas of negative values as "
                "they are. If these are decibels, convert them first."
            )
        looks = np.full(len(noisy), float(self.looks or 1))
        if self.looks is None:
            hidden = pixels <= 0
            hidden |= False if sample.missing is None else sample.missing
            logs = Sample(np.log(np.where(hidden, np.nan, pixels)), sample.tile)
            sigma = pixel_sigma(
                noise_of_picture(logs.completed(), "auto", pixels.dtype)
            )
            looks = np.interp(-(sigma**2), -polygamma(1, _LOOKS), _LOOKS)
            noisy &= sigma > 0
        return _Logs(noisy, *_log_speckle(looks))

    def _forward(self, values: np.ndarray, sensor: _Logs) -> np.ndarray:
        inside = _has_signal(values)
        local = _near(np.where(inside, values.clip(0), 0), 3) / _near(inside, 3).clip(1)
        lifted = np.where(inside, np.maximum(values, sensor.floor * local), np.nan)
        return (np.log(lifted) - sensor.mean) / sensor.deviation

    def _backward(
        self, stable: np.ndarray, values: np.ndarray, sensor: _Logs
    ) -> np.ndarray:
        changed = sensor.is_noisy & (_has_signal(values) | np.isnan(values))
        result = np.exp(np.minimum(stable * sensor.deviation, 700))
        # Smoothing a logarithm darkens detail, by an amount that only the data shows.
        counted = changed & np.isfinite(values + result) & (result > 0)
        both = np.where(counted, [values, result], 0)
        seen, kept = uniform_filter(both, _MEAN_WINDOW, axes=(2, 3))
        ratios = np.divide(seen, kept, where=kept > 0, out=np.ones_like(kept))
        return np.where(
            changed,
            result * ratios.clip(1 / _MAX_MEAN_CORRECTION, _MAX_MEAN_CORRECTION),
            values,
        )
