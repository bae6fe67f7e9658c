"""Finding the noise of a picture, whatever its channels, size and holes."""

from dataclasses import replace

import numpy as np

from ..._core.axes import MANY_BANDS
from ..._core.sampling import Sample
from ..._core.values import MEDIAN_MAGNITUDE, distinct_channels
from .._model import NoiseModel, of_channels
from .bands import band_levels
from .blocks import Analysis, analyse
from .crowding import sparing_spots
from .describe import describe
from .guards import looks_white
from .mosaic import is_mosaic, mosaic_model
from .tone import find_tone

#: Levels under this share of the image's range are the float32 analysis's own.
_RESOLUTION = 2e-6
#: Rounding to integers has a deviation of 0.29, and is read as at most this.
_ROUNDING = 0.4
#: However many the holes, filling them is taken to leave this share of the noise.
_LEAST_LEFT = 0.4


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
    model.sigma[model.sigma <= rounding(sample, dtype)] = 0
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
    white = analysis.scattered and kind != "correlated"
    if not analysis.is_enough:
        model = _guess(analysis)
    elif white and (kind != "auto" or looks_white(sample)):
        model = describe(analysis, "white")
        model.sigma[:] /= _left_by_filling(sample.of_channels(noisy))
    else:
        model = describe(analysis, kind)
    if analysis.is_enough and model.sigma.all() and model.kind != "white":
        own = sample.of_channels(noisy)
        spared = sparing_spots(model, own) if kind == "auto" else None
        model = spared or replace(model, tone=find_tone(own))
    # Channels with no noise borrow the first one's curve, which zero then multiplies.
    model = of_channels(model, np.where(noisy, np.cumsum(noisy) - 1, 0))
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
    probe = analyse(sample._replace(pixels=noise).with_holes().completed())
    found = describe(probe, "white") if probe.is_enough else _guess(probe)
    return found.sigma.clip(_LEAST_LEFT)


def rounding(sample: Sample, dtype: np.dtype) -> float:
    """Return the level of noise that storing a noiseless image would explain."""
    some = sample.pixels[:, ::7, ::7].astype(float)
    some = some if sample.missing is None else some[~sample.missing[:, ::7, ::7]]
    if dtype.kind != "f" or np.array_equal(some, np.rint(some)):
        return _ROUNDING
    return float(np.finfo(dtype).eps) * float(np.median(np.abs(some))) / 2


def _guess(analysis: Analysis) -> NoiseModel:
    """Take all that a tiny image has at high frequencies for white noise."""
    values = np.abs(analysis.fine.coefficients)
    upper = values[..., max(values.shape[2] // 2, 2) :]
    medians = [
        np.median(channel[live]) if channel.size else 0
        for channel, live in zip(upper, analysis.live, strict=True)
    ]
    return NoiseModel(
        "white", np.array(medians, float) / MEDIAN_MAGNITUDE * analysis.scale
    )
