"""The noise of any image: measured from its repeats, or else estimated."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from ..._core.axes import MANY_BANDS, Axes
from ..._core.sampling import Sample, take_core, take_frames, take_sample
from .._model import NoiseModel, pixel_sigma
from .bands import band_levels
from .drift import find_drift
from .frames import measure_frames, of_frames, without_still_texture
from .guards import looks_white
from .picture import noise_of_sample, rounding
from .repeats import FEWEST, centred, dead_pixels, measure

Sampler = Callable[[Any], Sample]

#: The volumes over which the level of a series is steadied. One that is unlike all the
#: others, as one without diffusion weighting is, would have its detail taken for noise.
_STEADY = 9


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
    samples: Any,
    axes: Axes,
    kind: str,
    dtype: np.dtype,
    expected: NoiseModel | None = None,
) -> NoiseModel:
    """Do the same from its completed samples.

    The ``expected`` noise takes the place of an estimate, unless that is correlated.
    """

    def estimate(own: Sample) -> NoiseModel:
        if expected and kind != "correlated" and looks_white(own):
            return expected
        model = noise_of_sample(own, kind, dtype)
        return model if expected is None or model.kind == "correlated" else expected

    sample, core, frames = samples
    if sample.pixels.shape[3] >= MANY_BANDS:
        return measure_bands(sample, axes.volumes, kind, dtype) or estimate(sample)
    drift = None if kind == "white" or expected else find_drift(core)
    model = estimate(_evened(sample, drift))
    if drift is not None:  # evening has changed the brightness
        model = replace(model, curve=None, clipping=None, tone=None)
    frames = _evened(frames, drift)
    model = without_still_texture(model, frames, kind, dtype)
    # The small sample tells at little cost whether the large one is worth measuring.
    if len(frames.pixels) >= FEWEST and measure_frames(_evened(core, drift), "white"):
        model = of_frames(frames, kind, dtype, model) or model
    if drift is None or not model.sigma.any():
        return model
    return replace(model, kind=model.kind.replace("white", "varying"), drift=drift)


def _evened(sample: Sample, drift: np.ndarray | None) -> Sample:
    """Give the noise of all planes one level."""
    if drift is None or sample.tile == (1, 1):
        return sample
    levels = drift if sample.planes is None else drift[sample.planes]
    pixels = sample.pixels.astype(np.result_type(sample.pixels, np.float32))
    pixels -= pixels.mean(axis=(1, 2), keepdims=True, dtype=float)
    pixels /= levels[:, None, None, None]
    return sample._replace(pixels=pixels)


def measure_bands(
    sample: Sample, volumes: int, kind: str, dtype: np.dtype
) -> NoiseModel | None:
    """Measure the noise from hyperspectral bands, or the volumes of a series."""
    levels = band_levels(sample)
    if levels is None:
        return None
    table = levels.reshape(volumes or len(levels), -1)
    noisy = table.all(axis=1)
    if noisy.sum() < MANY_BANDS:
        return None
    if volumes:
        table[noisy] = median_filter(table[noisy], (_STEADY, 1), mode="mirror")
    values = sample.pixels.reshape(*sample.pixels.shape[:3], *table.shape)
    values = values.transpose(4, 3, 0, 1, 2)
    repeats = centred(values if noisy.all() else values[:, noisy], table[noisy].T)
    found = measure(repeats, dead_pixels(sample), sample.tile, kind, sharp=False)
    if found is None:
        return None
    model = replace(found.noise, sigma=(table * found.noise.sigma).ravel())
    return model if pixel_sigma(model).max() > rounding(sample, dtype) else None
