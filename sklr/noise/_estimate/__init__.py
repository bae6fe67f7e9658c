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

#: The chance of correlated noise that overrules what a wrapper expects.
_OVERRULING = 0.9


def samples_for_noise(image: Image, main: Sample | None = None) -> Samples:
    """Take the samples that `noise_of_samples` needs, beside the ``main`` one."""
    pixels, axes = image.pixels, image.axes
    return Samples(
        main or take_sample(pixels),
        core=take_core(pixels) if axes.depth else None,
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
    has_bands, dtype = outline.shape[3] >= MANY_BANDS, outline.dtype
    floor = rounding_noise(samples.main.pixels, dtype)
    model = (
        measure_bands(samples.main, outline.axes.volumes, kind) if has_bands else None
    )
    if model and pixel_sigma(model).max() > floor:
        return model

    may_drift = kind != "white" and not expected
    drift = find_drift(samples.core) if samples.core and may_drift else None
    sample = evened(samples.main, drift)
    core, frames = (s and evened(s, drift) for s in (samples.core, samples.frames))
    # The small sample tells at little cost whether the large one is worth measuring.
    if core and frames and len(frames.pixels) >= RUN and not has_bands:
        model = measure_frames(core, "white") and measure_frames(frames, kind)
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
    """Read each band as a picture. The others may show that it has less white noise."""
    model, levels = noise_of_picture(sample, kind, dtype), band_levels(sample)
    if levels is None:
        return model
    most = levels if model.kind == "white" else np.where(levels, np.inf, 0)
    return replace(model, sigma=np.minimum(model.sigma, most))
