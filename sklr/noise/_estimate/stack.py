"""The noise of any image: measured from its repeats, or else estimated."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from ..._core.axes import MANY_BANDS, Axes
from ..._core.sampling import RUN, Sample, take_core, take_frames, take_sample
from .._model import NoiseModel, levels_in, pixel_sigma
from .bands import band_levels
from .drift import find_drift
from .guards import looks_white
from .picture import noise_of_sample, rounding
from .repeats import FEWEST, measure

Sampler = Callable[[Any], Sample]

#: The volumes over which the level of a series is steadied. One that is unlike all the
#: others, as one without diffusion weighting is, would have its detail taken for noise.
_STEADY = 9
#: A moving scene can pass for correlated noise, so that may be at most this many times
#: the estimate from single frames. And what a codec leaves of a still scene is faint.
_MOST, _LEAST = 1.5, 0.5
#: A few frames are trusted only to show that the estimate, at this factor, took still
#: texture for noise.
_CLEARLY_LOWER = 0.87
#: Frames this far apart share little noise, even after a codec. Their change is taken
#: in cells of that side, at that quantile.
_LAG, _CELL, _STILLEST = 3, 8, 0.25
#: That reads white noise too low by the first factor, and correlated noise by up to the
#: second.
_BY_CHANCE, _FAR = 1.06, 0.78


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
    model = _held_to_change(model, _evened(frames, drift))
    # The small sample tells at little cost whether the large one is worth measuring.
    if len(frames.pixels) >= FEWEST and _measure_frames(_evened(core, drift), "white"):
        model = _of_frames(_evened(frames, drift), kind, dtype, model) or model
    if drift is None or not model.sigma.any():
        return model
    return replace(model, kind=model.kind.replace("white", "varying"), drift=drift)


def _evened(sample: Sample, drift: np.ndarray | None) -> Sample:
    """Give the noise of all planes one level."""
    if drift is None or sample.pixels[0].size == 1:
        return sample
    pixels = sample.pixels - sample.pixels.mean(axis=(1, 2), keepdims=True, dtype=float)
    pixels /= drift[
        slice(None) if sample.planes is None else sample.planes, None, None, None
    ]
    return sample._replace(pixels=pixels)


def _dead(sample: Sample) -> Any:
    if sample.missing is None:
        return np.zeros(sample.pixels.shape[:3], bool)
    return sample.missing[..., ~sample.missing.all(axis=(0, 1, 2))].any(axis=3)


def _centred(values: np.ndarray, scales: Any) -> np.ndarray:
    """Return float32 ``[channel][repeat][plane][row][column]``, over its ``scales``."""
    result = np.empty(values.shape, np.float32)
    scales = np.broadcast_to(scales, values.shape[:2])
    for index in np.ndindex(values.shape[:2]):
        own = values[index]
        result[index] = (
            np.subtract(own, own.flat[own.size // 2], dtype=float) / scales[index]
        )
    return result


def _above_rounding(
    model: NoiseModel, sample: Sample, dtype: np.dtype
) -> NoiseModel | None:
    return model if pixel_sigma(model).max() > rounding(sample, dtype) else None


def measure_bands(
    sample: Sample, volumes: int, kind: str, dtype: np.dtype
) -> NoiseModel | None:
    """Measure the noise from the bands of a cube, or the volumes of a series."""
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
    repeats = _centred(values if noisy.all() else values[:, noisy], table[noisy].T)
    found = measure(repeats, _dead(sample), sample.tile, kind, sharp=False)
    if found is None:
        return None
    model = replace(found.noise, sigma=(table * found.noise.sigma).ravel())
    return _above_rounding(model, sample, dtype)


def _held_to_change(model: NoiseModel, frames: Sample) -> NoiseModel:
    """Lower an estimate that is far above the change in a video's stillest parts.

    It has taken still texture for noise. That would lose up to 7 dB.
    """
    if len(frames.pixels) <= _LAG or min(frames.tile) < _CELL or not model.sigma.all():
        return model
    cells = (
        frames._replace(pixels=frames.pixels[:RUN]).blocks(_CELL, 8000).astype(float)
    )
    changes = np.mean(np.square(cells[_LAG:] - cells[:-_LAG]), axis=(2, 3)) / 2
    changes = np.ma.masked_equal(changes.reshape(-1, cells.shape[4]), 0)
    if changes.count(axis=0).min() < len(changes) / 4:  # the frames are copies
        return model
    level = replace(model, sigma=pixel_sigma(model))
    assumed = np.quantile(
        levels_in(level, frames.pixels[:1, ::4, ::4], True), _STILLEST, (0, 1, 2)
    )
    shown = np.sqrt(np.nanquantile(changes.filled(np.nan), _STILLEST, axis=0))
    ratio = float(np.mean(shown / assumed))
    return (
        replace(model, sigma=model.sigma * ratio * _BY_CHANCE)
        if ratio < _FAR
        else model
    )


def _measure_frames(frames: Sample, kind: str) -> NoiseModel | None:
    """Measure the noise from the frames of a video, if its scene is still enough."""
    scale = float(np.std(frames.pixels[0], dtype=float)) or 1.0
    repeats = _centred(np.moveaxis(frames.pixels, 3, 0)[:, :, None], scale)
    dead = _dead(frames).all(axis=0, keepdims=True)
    found = measure(repeats, dead, frames.tile, kind, sharp=True)
    if found is None or not found.pure:
        return None
    return replace(found.noise, sigma=found.noise.sigma * scale)


def _of_frames(
    frames: Sample, kind: str, dtype: np.dtype, guess: NoiseModel
) -> NoiseModel | None:
    """Return the measured noise, if it is more to be trusted than the estimate."""
    if (model := _measure_frames(frames, kind)) is None:
        return None
    measured, estimate = (np.linalg.norm(pixel_sigma(own)) for own in (model, guess))
    ratio = measured / estimate if estimate else np.inf
    plausible = model.spectrum is None or _LEAST < ratio < _MOST
    if not plausible or (len(frames.pixels) < RUN and ratio > _CLEARLY_LOWER):
        return None
    if ratio > _CLEARLY_LOWER:  # so the estimate has seen the same noise
        model = replace(model, tone=guess.tone)
    return _above_rounding(model, frames, dtype)
