"""The noise of any image: measured from its bands or repeats, or else estimated."""

from dataclasses import replace

import numpy as np

from ..._arrays.axes import MANY_BANDS
from ..._arrays.images import Image, Outline
from ..._arrays.sampling import (
    RUN,
    Sample,
    Samples,
    take_core,
    take_frames,
    take_sample,
)
from ..._arrays.values import rounding_noise
from .._model import NoiseModel, pixel_sigma
from .bands import band_levels
from .drift import evened, find_drift, with_drift
from .frames import measure_frames, without_still_texture
from .picture import SURE, noise_of_picture
from .repeats import measure_bands
from .tiles import spread

#: The chance of correlated noise that overrules what a wrapper expects.
_OVERRULING = 0.9


def samples_for_noise(image: Image, main: Sample | None = None) -> Samples:
    """Take the samples that `noise_of_samples` needs, beside the ``main`` one."""
    pixels, axes = image.pixels, image.axes
    return Samples(
        main or take_sample(pixels),
        core=take_core(pixels) if axes.depth and not axes.volumes else None,
        frames=take_frames(pixels) if axes.depth == "T" else None,
    )


def noise_of_image(image: Image, kind: str = "auto") -> NoiseModel:
    """Find the noise of an image."""
    return noise_of_samples(image.outline, samples_for_noise(image).completed(), kind)


def noise_of_samples(
    outline: Outline, samples: Samples, kind: str, expected: NoiseModel | None = None
) -> NoiseModel:
    """Do the same from its completed samples.

    The ``expected`` noise takes the place of an estimate, unless that is correlated.
    """
    has_bands, dtype, drift = outline.shape[3] >= MANY_BANDS, outline.dtype, None
    if samples.core and not (kind == "white" or expected or has_bands):
        drift = find_drift(samples.core)
    sample = evened(samples.main, drift)
    core, frames = (s and evened(s, drift) for s in (samples.core, samples.frames))

    model = None
    if has_bands:
        model = measure_bands(sample, outline.axes.volumes, kind)
    # The small sample tells at little cost whether the large one is worth measuring.
    elif (
        core and frames and len(frames.pixels) >= RUN and measure_frames(core, "white")
    ):
        model = measure_frames(frames, kind)

    floor = rounding_noise(sample.pixels, dtype)
    if model is None or pixel_sigma(model).max() <= floor:
        if has_bands:
            model = _estimate_bands(sample, kind, dtype)
        else:
            if frames and len(frames.pixels) > 1:
                sample = without_still_texture(frames)
            sure = _OVERRULING if expected else SURE
            model = noise_of_picture(sample, kind, dtype, sure, warns=not expected)
        model = expected if expected and model.kind != "correlated" else model
    return with_drift(model, drift)


def _estimate_bands(sample: Sample, kind: str, dtype: np.dtype) -> NoiseModel:
    """Measure each band's level, and estimate all else from three far apart."""
    levels = band_levels(sample)
    if levels is None:
        return noise_of_picture(sample, kind, dtype)
    levels[levels <= rounding_noise(sample.pixels, dtype)] = 0
    noisy = np.flatnonzero(levels)
    few = noisy[spread(len(noisy), 3)]
    model = noise_of_picture(sample.of_channels(few), kind, dtype) if few.size else None
    if model is None or (model.profile is None and model.spectrum is None):
        return NoiseModel("correlated" if kind == "correlated" else "white", levels)
    sigma = levels * np.mean(model.sigma / levels[few])
    return replace(model, sigma=sigma, curve=None, clipping=None, tone=None)
