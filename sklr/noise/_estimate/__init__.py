"""The noise of any image: measured from its bands or repeats, or else estimated."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._core.axes import MANY_BANDS, Axes
from ..._core.sampling import RUN, Sample, take_core, take_frames, take_sample
from ..._core.values import rounding_noise
from .._model import Expected, NoiseModel, pixel_sigma
from .bands import band_levels
from .drift import evened, find_drift, with_drift
from .frames import measure_frames, without_still_texture
from .picture import SURE, noise_of_picture
from .repeats import measure_bands
from .tiles import spread

Sampler = Callable[[Any], Sample]


def _take_nothing(image: Any) -> Sample:
    return Sample(image[:1, :1, :1], (1, 1))


def samplers_for(axes: Axes, main: Sampler = take_sample) -> tuple[Sampler, ...]:
    """Return what makes the samples that `noise_of_samples` needs."""
    core = take_core if axes.depth and not axes.volumes else _take_nothing
    return main, core, take_frames if axes.depth == "T" else _take_nothing


def noise_of_image(
    image: Any, axes: Axes, kind: str = "auto", main: Sampler = take_sample
) -> NoiseModel:
    """Find the noise of a checked image, which came with those axes."""
    samples = [sampler(image).completed() for sampler in samplers_for(axes, main)]
    return noise_of_samples(samples, axes, kind, image.dtype)


def noise_of_samples(
    samples: Sequence[Sample],
    axes: Axes,
    kind: str,
    dtype: np.dtype,
    expected: NoiseModel | None = None,
) -> NoiseModel:
    """Do the same from its completed samples.

    The ``expected`` noise takes the place of an estimate, unless that is correlated.
    """
    sample, core, frames = samples
    has_bands = sample.pixels.shape[3] >= MANY_BANDS
    drift = None if kind == "white" or expected or has_bands else find_drift(core)
    sample, core, frames = (evened(each, drift) for each in samples)

    model = None
    if has_bands:
        model = measure_bands(sample, axes.volumes, kind)
    # The small sample tells at little cost whether the large one is worth measuring.
    elif len(frames.pixels) >= RUN and measure_frames(core, "white"):
        model = measure_frames(frames, kind)

    floor = rounding_noise(sample.pixels, dtype)
    if model is None or pixel_sigma(model).max() <= floor:
        if has_bands:
            model = _estimate_bands(sample, kind, dtype)
        else:
            tiles = without_still_texture(frames) if len(frames.pixels) > 1 else sample
            sure = Expected.OVERRULED_AT if expected else SURE
            model = noise_of_picture(tiles, kind, dtype, sure, warns=not expected)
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
