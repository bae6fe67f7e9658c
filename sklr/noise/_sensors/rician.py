"""Rician noise: that of magnitude images, as in MRI."""

from typing import ClassVar, NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter, uniform_filter
from scipy.special import i0e, i1e

from ..._arrays.images import Outline
from ..._arrays.sampling import Sample, Samples
from ..._arrays.types import Window
from ..._estimator.base import with_parameters
from ..._estimator.parameters import NotNegative
from .._estimate.picture import noise_of_picture
from .._estimate.repeats import measure_bands
from .._estimate.tiles import cut_tiles, describe_blocks
from .._given import Hint
from .._model import NoiseModel, pixel_sigma, stretched
from .wrapper import Wrapper

#: Tables in units of sigma: the signal, and the mean and deviation of its magnitude.
_SIGNAL = np.append(np.linspace(0, 4, 81), np.geomspace(4.2, 100, 30))
_Q = _SIGNAL**2 / 4
_MEAN = np.sqrt(np.pi / 2) * ((1 + 2 * _Q) * i0e(_Q) + 2 * _Q * i1e(_Q))
_DEVIATION = np.sqrt(2 + _SIGNAL**2 - _MEAN**2)
#: The blocks of a background with no signal have means within this ratio. Their mean
#: gives a more exact sigma, which is worth 0.2 dB.
_BACKGROUND_RATIO = 1.17
#: A background stands apart if it has this share of the blocks up to
#: `_BACKGROUND_RATIO` cubed.
_MIN_BACKGROUND_SHARE = 0.8
#: A background that gives under this share of sigma was masked or smoothed.
_MIN_SIGMA_RATIO = 0.75
#: One that gives more than this multiple of sigma has signal.
_MAX_SIGMA_RATIO = 1.08
#: A block's mean over its noise may be read this many times too high.
_SNR_MARGIN = 1.02
#: About how many volumes show how weak the signal of a series is.
_SAMPLED_VOLUMES = 24
#: The width of the blur that smooths the map of a series, in voxels.
_BLUR_WIDTH = 2


def _sigma_of(means: np.ndarray, levels: np.ndarray) -> float:
    """Find sigma from the mean and the noise of each block."""
    bright = means > 3 * levels
    # Where the signal is weak, the ratio tells little of it.
    usable = bright if bright.sum() >= max(len(means) / 20, 1) else slice(None)
    ratios = means[usable] / levels[usable] / _SNR_MARGIN
    sigma = np.median(
        levels[usable] / np.interp(ratios, _MEAN / _DEVIATION, _DEVIATION)
    )
    dark = np.quantile(means, 1 / 20)
    for _ in range(6):  # move to the middle of the darkest cluster
        dark = means[means <= _BACKGROUND_RATIO * abs(dark)].mean()
    apart = np.sum(means <= _BACKGROUND_RATIO * dark) > _MIN_BACKGROUND_SHARE * np.sum(
        means <= _BACKGROUND_RATIO**3 * dark
    )
    ratio = dark / _MEAN[0] / sigma
    return float(
        sigma * ratio
        if _MIN_SIGMA_RATIO < ratio < (_MAX_SIGMA_RATIO if apart else 1)
        else sigma
    )


def _sigma_map(sample: Sample, noise: NoiseModel, volumes: int) -> np.ndarray:
    """Find sigma at ``[plane][row][column][channel]`` from a series' measured noise.

    That is the deviation of the magnitude, which is lower where the signal is weak.
    """
    means = sample.pixels.reshape(*sample.pixels.shape[:3], volumes, -1)
    means = means[:, :, :, :: volumes // _SAMPLED_VOLUMES + 1].astype(np.float32)
    means = uniform_filter(means, 3, axes=(1, 2))
    levels = np.sqrt(np.mean(pixel_sigma(noise).reshape(volumes, -1) ** 2, axis=0))
    profile = np.ones(means.shape[:3]) if noise.profile is None else noise.profile
    sigmas = measured = profile[..., None] * levels + np.finfo(np.float32).tiny
    for _ in range(3):
        shares = np.interp(means / sigmas[:, :, :, None], _MEAN, _DEVIATION)
        sigmas = measured / np.sqrt(np.mean(shares**2, axis=3))
    return gaussian_filter(sigmas, _BLUR_WIDTH, axes=(0, 1, 2)) * (levels > 0)


class _Levels(NamedTuple):
    """Sigma for each channel, and what multiplies it over an image of some shape."""

    sigma: np.ndarray
    profile: np.ndarray | None = None
    shape: tuple[int, ...] = ()


@with_parameters
class Rician(Wrapper[_Levels]):
    """Denoise a magnitude image, and remove the brightness that its noise adds.

    The data is ``abs(signal + noise)``, with complex Gaussian noise. It is denoised
    for a level that falls in the dark, and the mean of the Rice distribution is then
    inverted, so that a true zero comes back near zero.

    Parameters
    ----------
    {estimator}
    sigma : float, optional
        The deviation of the noise's real part, and of its imaginary part, in image
        units. By default it is estimated for each channel, and for a series of volumes
        at each voxel.
    {reading}

    Examples
    --------
    >>> import numpy as np
    >>> from sklr import FastDtNFM
    >>> dark = np.hypot(*np.random.default_rng(0).normal(0, 10, (2, 96, 96)))
    >>> print(dark.mean() > 12, Rician(FastDtNFM()).fit_transform(dark).mean() < 3)
    True True
    """

    sigma: NotNegative | None = None

    _series: ClassVar = True

    def _survey(self, outline: Outline, samples: Samples) -> _Levels:
        sample, volumes = samples.main, outline.axes.volumes
        blind = volumes and self.sigma is None
        noise = measure_bands(sample, volumes, "auto") if blind else None
        if noise is None:
            return _Levels(self._levels(sample.by_volume(volumes), outline.dtype))
        sigmas = _sigma_map(sample, noise, volumes)
        scale = np.sqrt(np.mean(sigmas**2, axis=(0, 1, 2)))
        shares = sigmas[..., scale > 0] / scale[scale > 0]
        return _Levels(scale, shares.mean(axis=3), outline.shape)

    def _within(self, sensor: _Levels, window: Window) -> _Levels:
        if sensor.profile is None:
            return sensor
        return sensor._replace(
            profile=stretched(sensor.profile, sensor.shape, window)[..., None, None]
        )

    def _levels(self, sample: Sample, dtype: np.dtype) -> np.ndarray:
        sigmas = np.full(sample.pixels.shape[3], float(self.sigma or 0))
        if self.sigma is not None:
            return sigmas
        noise = noise_of_picture(sample, "auto", dtype)
        tiles = cut_tiles(sample)
        blocks = describe_blocks(tiles)
        for c in np.flatnonzero((noise.sigma > 0) & blocks.live.any(axis=(1, 2, 3))):
            means = blocks.means[c, blocks.live[c]] * tiles.units[c] + tiles.offsets[c]
            curve = ([0], [1]) if noise.curve is None else noise.curve[c]
            levels = pixel_sigma(noise)[c] * np.interp(means, *curve)
            sigmas[c] = _sigma_of(means, levels)
        return sigmas.clip(0)

    def _sigma(self) -> Hint:
        curve = np.stack([_MEAN, _DEVIATION])[None, :, ::8]
        noise = NoiseModel("varying", np.ones(1), curve=curve)
        return Hint(noise, is_certain=self.sigma is not None)

    def _forward(self, values: np.ndarray, sensor: _Levels) -> np.ndarray:
        return values / np.where(sensor.sigma, sensor.sigma, np.inf)

    def _backward(
        self, stable: np.ndarray, values: np.ndarray, sensor: _Levels
    ) -> np.ndarray:
        local = 1 if sensor.profile is None else sensor.profile
        signal = (
            stable - local * np.interp(stable / local, _MEAN, _MEAN - _SIGNAL)
        ).clip(0)
        return np.where(sensor.sigma > 0, signal * sensor.sigma, values)
