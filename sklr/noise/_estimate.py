"""Finding the noise from the image alone: first its level, then its spectrum."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._core.axes import ChannelAxis
from .._core.images import Reading, one_image
from .._core.parameters import NoiseKind, check_parameter
from .._core.sampling import Sample, take_sample
from .._core.values import distinct_channels
from . import _network
from ._bands import MANY_BANDS, band_levels
from ._blocks import SCALES, Analysis, analyse
from ._clipping import find_clipping
from ._guards import clear_of_texture, looks_white, spreading_values, under_the_top_band
from ._level import Level, fit_level, if_white, level_features, read_level, unshared
from ._model import NoiseModel, of_channels
from ._mosaic import is_mosaic, mosaic_model
from ._spectrum import find_spectrum, white_equivalent

#: Levels under this share of the image's range are the float32 analysis's own.
_RESOLUTION = 2e-6
#: Where less than this share of the flat blocks' amplitude is noise, there is none.
_NEGLIGIBLE = 0.15


def estimate_noise(
    image: Any,
    *,
    kind: str = "auto",
    channel_axis: ChannelAxis = "auto",
    axes: str | None = None,
    nan_policy: str = "raise",
) -> NoiseModel:
    """Find the noise of an image, as a denoiser with ``sigma=None`` does.

    Parameters
    ----------
    image : array-like
        One picture, volume or film. A large one is sampled.
    kind : {"auto", "white", "varying", "correlated"}, default="auto"
        Force a kind of noise, or tell it from the image.
    channel_axis : int, "auto" or None, default="auto"
        The axis of the channels. "auto" takes a last axis of one to four.
    axes : str, optional
        A letter for each dimension, as for the denoisers.
    nan_policy : {"raise", "omit"}, default="raise"
        Whether NaN is an error, or a missing pixel.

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
    return noise_of_image(
        one_image(image, Reading(channel_axis, axes, nan_policy))[0], kind
    )


def estimate_sigma(
    image: Any,
    *,
    channel_axis: ChannelAxis = "auto",
    axes: str | None = None,
    nan_policy: str = "raise",
) -> Any:
    """Estimate the noise level of each channel, in the image's own units.

    Parameters
    ----------
    image : array-like
        One picture, volume or film.
    channel_axis : int, "auto" or None, default="auto"
        The axis of the channels. "auto" takes a last axis of one to four.
    axes : str, optional
        A letter for each dimension, as for the denoisers.
    nan_policy : {"raise", "omit"}, default="raise"
        Whether NaN is an error, or a missing pixel.

    Returns
    -------
    float or ndarray of shape (channels,)
        `NoiseModel.sigma`; a number if there is no channel axis.

    Examples
    --------
    >>> from skimage.data import astronaut
    >>> from sklr.noise import add_noise
    >>> noisy = add_noise(astronaut(), [30, 10, 50], random_state=0)
    >>> estimate_sigma(noisy).round(-1)
    array([30., 10., 50.])
    """
    item, layout = one_image(image, Reading(channel_axis, axes, nan_policy))
    sigma = noise_of_image(item, "auto").sigma
    return sigma if "C" in layout.letters else float(sigma[0])


def noise_of_image(image: np.ndarray, kind: str) -> NoiseModel:
    """Estimate the noise of a checked image."""
    return noise_of_sample(take_sample(image).completed(), kind, image.dtype)


def noise_of_sample(sample: Sample, kind: str, dtype: np.dtype) -> NoiseModel:
    """Estimate the noise from a completed sample of an image of that dtype."""
    firsts, twins = np.unique(distinct_channels(sample.pixels), return_inverse=True)
    if len(firsts) < len(twins):
        sample = sample.of_channels(firsts)
    levels = band_levels(sample) if len(firsts) >= MANY_BANDS else None
    if levels is None:
        model = _of_few_channels(sample, kind)
    else:
        model = _of_many_bands(sample, kind, levels)
    if kind == "auto" and is_mosaic(sample):  # its aliased detail passes for noise
        model = min(model, mosaic_model(sample), key=lambda own: own.sigma[0])
    model = of_channels(model, twins)
    model.sigma[model.sigma <= _rounding(sample, dtype)] = 0
    if not model.sigma.any():
        model = NoiseModel("white", model.sigma)
    return replace(model, kind="correlated") if kind == "correlated" else model


def _of_few_channels(sample: Sample, kind: str) -> NoiseModel:
    analysis = analyse(sample)
    noisy = analysis.noisy
    if not noisy.any():
        return NoiseModel("white", np.zeros(len(noisy)))
    analysis = analysis.of_channels(np.flatnonzero(noisy))
    # Filling many small holes makes white noise look correlated, and weaker.
    thinned = (
        analysis.scattered
        and (kind != "auto" or looks_white(sample))
        and kind != "correlated"
    )
    if not is_enough(analysis):
        model = _guess(analysis)
    else:
        model = _describe(analysis, "white" if thinned else kind)
    if thinned:
        model.sigma[:] /= _left_by_filling(sample.of_channels(noisy))
    # Channels with no noise borrow the first one's curve, which zero then multiplies.
    model = of_channels(model, (np.cumsum(noisy) - 1) * noisy)
    model.sigma[~noisy | (model.sigma <= _RESOLUTION * analysis.scale)] = 0
    return model


def _of_many_bands(sample: Sample, kind: str, levels: np.ndarray) -> NoiseModel:
    """Take each band's level as given, and all else from three bands in the middle."""
    noisy = np.flatnonzero(levels)
    few = noisy[max(len(noisy) // 2 - 1, 0) :][:3]
    model = _of_few_channels(sample.of_channels(few), kind) if few.size else None
    if model is None or (model.profile is None and model.spectrum is None):
        return NoiseModel("white", levels)
    sigma = levels * np.mean(model.sigma / levels[few])
    return NoiseModel(model.kind, sigma, model.profile, spectrum=model.spectrum)


def _left_by_filling(sample: Sample) -> np.ndarray:
    """Return how much of white noise is still found once the holes are filled."""
    noise = np.random.default_rng(0).standard_normal(sample.pixels.shape)
    holed = np.where(np.asarray(sample.missing), np.nan, noise)
    probe = analyse(Sample(holed, sample.tile).completed())
    return (
        _describe(probe, "white").sigma.clip(0.4) if is_enough(probe) else np.array(0.8)
    )


def is_enough(analysis: Analysis) -> bool:
    """Tell whether there are blocks enough to tell noise from texture."""
    return len(analysis.scales) == SCALES and analysis.live.sum(axis=1).min() >= 40


def _rounding(sample: Sample, dtype: np.dtype) -> float:
    """Return the level of noise that storing a noiseless image would explain."""
    some = sample.pixels[:, ::7, ::7].astype(float)
    some = some if sample.missing is None else some[~sample.missing[:, ::7, ::7]]
    if np.array_equal(some, np.rint(some)):
        return 0.4
    return 0.5 * float(np.finfo(dtype).eps) * float(np.median(np.abs(some)))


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
    evidence = level_features(analysis)
    readings = read_level(*evidence, _network.load("level"))
    level = fit_level(analysis, readings, kind)
    found = find_spectrum(analysis, level, _network.load("spectrum"))
    correlated = kind == "correlated" or (kind == "auto" and not found.is_white)
    if not correlated:  # knowing that, much more of the texture can be told from it
        white = read_level(*evidence, _network.load("white"))
        readings = if_white(readings, white, analysis.scales[0])
        if level.profile.any() and len(analysis.live) > 1:
            readings = unshared(readings, *evidence)
        level = fit_level(analysis, readings, kind, wary=True)
    sigma, curve, varies = _by_brightness(analysis, level)
    profile = None
    if level.profile.any():
        profile = np.exp(level.profile.astype(float) / 2)
        rms = np.sqrt(np.mean(profile**2))
        profile, sigma = profile / rms, sigma * rms
    if correlated:
        kind, strength = "correlated", white_equivalent(found.amplitudes)
        spectrum = found.amplitudes / (strength + 1e-30)
        strength *= found.share > _NEGLIGIBLE
    else:
        kind, spectrum = "varying" if varies or profile is not None else "white", None
        sigma *= under_the_top_band(analysis, level) if kind == "white" else 1
        strength = clear_of_texture(found)
    sigma *= strength * spreading_values(analysis, level)
    if kind == "white" and sigma.max() < 1.05 * sigma.min():  # within their errors
        sigma[:] = sigma.mean()
    # A camera clips before it spreads its noise, so its mean is not the simple one.
    clipping = find_clipping(analysis, sigma) if spectrum is None else None
    return NoiseModel(kind, sigma, profile, curve, spectrum, clipping)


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
