"""Finding the noise from the image alone: first its level, then its spectrum."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._core.images import ChannelAxis, distinct_channels, one_image
from .._core.parameters import NoiseKind, check_parameter
from . import _network
from ._blocks import SCALES, Analysis, analyse
from ._level import Level, fit_level
from ._model import NoiseModel, of_channels
from ._sample import Sample, take_sample
from ._spectrum import find_spectrum, white_equivalent

#: Levels under this share of the image's range are the float32 analysis's own.
_RESOLUTION = 2e-6
#: Where less than this share of the flat blocks' amplitude is noise, there is none.
_NEGLIGIBLE = 0.15


def estimate_noise(
    image: Any, *, kind: str = "auto", channel_axis: ChannelAxis = "auto"
) -> NoiseModel:
    """Find the noise of an image, as a denoiser with ``sigma=None`` does.

    Parameters
    ----------
    image : array-like
        One grey or colour image. A large one is sampled.
    kind : {"auto", "white", "varying", "correlated"}, default="auto"
        Force a kind of noise, or tell it from the image.
    channel_axis : int, "auto" or None, default="auto"
        The axis of the channels. "auto" takes a last axis of one to four.

    Returns
    -------
    NoiseModel
        Print it, or pass it to a denoiser as ``sigma``.

    Examples
    --------
    >>> from skimage.data import camera
    >>> from sklr.noise import add_noise
    >>> estimate_noise(add_noise(camera(), 20, random_state=0)).kind
    'white'
    """
    check_parameter("noise", kind, NoiseKind)
    return noise_of_image(one_image(image, channel_axis)[0], kind)


def estimate_sigma(image: Any, *, channel_axis: ChannelAxis = "auto") -> Any:
    """Estimate the noise level of each channel, in the image's own units.

    Parameters
    ----------
    image : array-like
        One grey or colour image.
    channel_axis : int, "auto" or None, default="auto"
        The axis of the channels. "auto" takes a last axis of one to four.

    Returns
    -------
    float or ndarray of shape (channels,)
        `NoiseModel.sigma`; a number for a 2-D image.

    Examples
    --------
    >>> from skimage.data import astronaut
    >>> from sklr.noise import add_noise
    >>> noisy = add_noise(astronaut(), [30, 10, 50], random_state=0)
    >>> estimate_sigma(noisy).round(-1)
    array([30., 10., 50.])
    """
    sigma = estimate_noise(image, channel_axis=channel_axis).sigma
    return float(sigma[0]) if np.ndim(image) == 2 else sigma


def noise_of_image(image: np.ndarray, kind: str) -> NoiseModel:
    """Estimate the noise of a checked, channels-last image."""
    sample = take_sample(image)
    return noise_of_sample(sample._replace(pixels=np.asarray(sample.pixels)), kind)


def noise_of_sample(sample: Sample, kind: str) -> NoiseModel:
    """Estimate the noise from the result of `take_sample`."""
    pixels = sample.pixels
    firsts, twins = np.unique(distinct_channels(pixels), return_inverse=True)
    if len(firsts) < len(twins):
        sample = sample._replace(pixels=pixels[..., firsts])
    analysis = analyse(sample)
    noisy = np.flatnonzero(analysis.noisy)
    model = NoiseModel("white", np.zeros(max(len(noisy), 1)))
    if noisy.size:
        analysis = analysis.of_channels(noisy)
        model = _describe(analysis, kind) if is_enough(analysis) else _guess(analysis)
    # Channels with no noise borrow the first one's curve, which zero then multiplies.
    model = of_channels(model, np.searchsorted(noisy, twins) * np.isin(twins, noisy))
    floor = max(_rounding(pixels), _RESOLUTION * analysis.scale)
    model.sigma[~np.isin(twins, noisy) | (model.sigma <= floor)] = 0
    if not model.sigma.any():
        model = NoiseModel("white", model.sigma)
    return replace(model, kind="correlated") if kind == "correlated" else model


def is_enough(analysis: Analysis) -> bool:
    """Tell whether there are blocks enough to tell noise from texture."""
    return len(analysis.scales) == SCALES and analysis.live.sum(axis=1).min() >= 40


def _rounding(pixels: np.ndarray) -> float:
    """Return the level of noise that storing a noiseless image would explain."""
    some = pixels[:, ::4, ::4].astype(float)
    if np.array_equal(some, np.rint(some)):
        return 0.4
    return 0.5 * float(np.finfo(pixels.dtype).eps) * float(np.median(np.abs(some)))


def _guess(analysis: Analysis) -> NoiseModel:
    """Take all that a tiny image has at high frequencies for white noise."""
    values = np.abs(analysis.scales[0].coefficients)
    upper = values[..., max(values.shape[2] // 2, 2) :]
    medians = [
        np.median(channel[live]) if channel.size else 0.0
        for channel, live in zip(upper, analysis.live, strict=True)
    ]
    return NoiseModel("white", np.array(medians, float) / 0.6745 * analysis.scale)


def _describe(analysis: Analysis, kind: str) -> NoiseModel:
    level = fit_level(analysis, _network.load("level"), kind)
    found = find_spectrum(analysis, level, _network.load("spectrum"))
    sigma, curve, varies = _by_brightness(analysis, level)
    profile = None
    if level.profile.any():
        profile = np.exp(level.profile.astype(float) / 2)
        rms = np.sqrt(np.mean(profile**2))
        profile, sigma = profile / rms, sigma * rms
    if kind == "correlated" or (kind == "auto" and not found.is_white):
        strength = white_equivalent(found.amplitudes)
        spectrum = found.amplitudes / (strength + 1e-30)
        strength *= found.share > _NEGLIGIBLE
        return NoiseModel("correlated", sigma * strength, profile, curve, spectrum)
    sigma *= found.white * (found.white > _NEGLIGIBLE)
    varies |= profile is not None
    return NoiseModel("varying" if varies else "white", sigma, profile, curve)


def _by_brightness(
    analysis: Analysis, level: Level
) -> tuple[np.ndarray, np.ndarray | None, bool]:
    """Return each channel's level, its curve, and whether that is not just clipping."""
    energies = level.by_brightness(analysis.scales[0].means)
    weights = analysis.live * np.where(analysis.clipped > 0.02, 1e-3, 1)
    mean = np.average(np.exp(energies, dtype=float), 1, weights)
    spread = np.average(np.square(energies - np.log(mean)[:, None]), weights=weights)
    sigma = np.sqrt(mean) * analysis.scale
    if not np.ptp(level.curves, axis=1).any():
        return sigma, None, False
    brightness = level.knots * analysis.scale + analysis.centres[:, None]
    relative = np.sqrt(np.exp(level.curves) / mean[:, None])
    return sigma, np.stack([brightness, relative], axis=1), bool(spread > 0.25**2)
