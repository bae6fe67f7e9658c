"""What the frames of a video show of its noise, beyond an estimate from single ones."""

from dataclasses import replace

import numpy as np

from ..._core.sampling import RUN, Sample
from .._model import NoiseModel, levels_in, pixel_sigma
from .picture import rounding
from .repeats import centred, dead_pixels, measure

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


def held_to_change(model: NoiseModel, frames: Sample) -> NoiseModel:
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


def measure_frames(frames: Sample, kind: str) -> NoiseModel | None:
    """Measure the noise from the frames of a video, if its scene is still enough."""
    scale = float(np.std(frames.pixels[0], dtype=float)) or 1.0
    repeats = centred(np.moveaxis(frames.pixels, 3, 0)[:, :, None], scale)
    dead = dead_pixels(frames).all(axis=0, keepdims=True)
    found = measure(repeats, dead, frames.tile, kind, sharp=True)
    if found is None or not found.pure:
        return None
    return replace(found.noise, sigma=found.noise.sigma * scale)


def of_frames(
    frames: Sample, kind: str, dtype: np.dtype, guess: NoiseModel
) -> NoiseModel | None:
    """Return the measured noise, if it is more to be trusted than the estimate."""
    if (model := measure_frames(frames, kind)) is None:
        return None
    measured, estimate = (np.linalg.norm(pixel_sigma(own)) for own in (model, guess))
    ratio = measured / estimate if estimate else np.inf
    plausible = model.spectrum is None or _LEAST < ratio < _MOST
    if not plausible or (len(frames.pixels) < RUN and ratio > _CLEARLY_LOWER):
        return None
    if ratio > _CLEARLY_LOWER:  # so the estimate has seen the same noise
        model = replace(model, tone=guess.tone)
    return model if pixel_sigma(model).max() > rounding(frames, dtype) else None
