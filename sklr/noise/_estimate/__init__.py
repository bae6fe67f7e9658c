"""The noise of any image: measured from its bands or repeats, or else estimated.

Each way of reading it is blind to something. Repeats, bands and colours show only the
noise that they do not share, and a single plane may take its noise for texture. So what
one reading plainly shows is a floor for the other.
"""

from dataclasses import replace

import numpy as np

from ..._arrays.axes import MANY_BANDS
from ..._arrays.images import Image, Outline
from ..._arrays.sampling import RUN, Sample, Samples, samples_for_noise
from ..._arrays.values import rounding_noise
from .._model import NoiseModel, pixel_sigma
from .bands import band_levels, show_one_scene
from .drift import Drifts, find_drifts, with_drift, without_drift
from .frames import measure_frames, without_still_texture
from .picture import MIN_CORRELATED_CHANCE, noise_of_picture
from .repeats import measure_bands

#: The chance of correlated noise that overrules what a wrapper expects.
_OVERRULING_CHANCE = 0.9
#: A reading has missed noise if it is under this share of another.
_FAR_LESS = 0.3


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

    core, frames = samples.core, samples.frames
    may_drift = kind != "white" and not expected
    drifts = find_drifts(core) if core and may_drift else Drifts()
    joint = None
    if core and frames and len(frames.pixels) >= RUN and not has_bands:
        # The small sample tells at little cost whether the large one is worth it.
        joint = measure_frames(without_drift(core, drifts.overall), "white")
        joint = joint and measure_frames(without_drift(frames, drifts.overall), kind)
        joint = joint if joint and pixel_sigma(joint).max() > floor else None

    drift = drifts.beyond_curve
    if has_bands:
        model = _estimate_bands(without_drift(samples.main, drift), kind, dtype)
    else:
        sample = without_drift(frames or samples.main, drift)
        sample = without_still_texture(sample) if frames else sample
        min_chance = _OVERRULING_CHANCE if expected else MIN_CORRELATED_CHANCE
        warns = not (expected or joint)
        model = noise_of_picture(sample, kind, dtype, min_chance, warns)
    if joint and (
        model.kind == "correlated" or not _is_far_under(joint.sigma, model.sigma)
    ):
        return with_drift(joint, drifts.overall)
    if expected and model.kind != "correlated":
        return expected
    return with_drift(model, drift)


def _is_far_under(levels: np.ndarray, others: np.ndarray) -> bool:
    return bool(levels.sum() < _FAR_LESS * others.sum())


def _estimate_bands(sample: Sample, kind: str, dtype: np.dtype) -> NoiseModel:
    """Read each band as a picture. The others may show that it has less white noise."""
    model, levels = noise_of_picture(sample, kind, dtype), band_levels(sample)
    if levels is None:
        return model
    if _is_far_under(model.sigma, levels) and show_one_scene(sample):
        # Their differences are noise, and a band alone has taken that for texture.
        model = noise_of_picture(
            sample, "correlated" if kind == "auto" else kind, dtype
        )
    most = levels if model.kind == "white" else np.where(levels, np.inf, 0)
    return replace(model, sigma=np.minimum(model.sigma, most))
