"""What the frames of a video show of its noise, beyond an estimate from single ones."""

from dataclasses import replace

import numpy as np

from ..._core.sampling import RUN, Sample, take_sample
from .._model import NoiseModel, levels_in, pixel_sigma
from .picture import noise_of_sample, rounding
from .repeats import centred, dead_pixels, measure

#: A moving scene can pass for correlated noise, so that may be at most this many times
#: the estimate from single frames. And what a codec leaves of a still scene is faint.
_MOST, _LEAST = 1.5, 0.5
#: Frames are trusted to show that the estimate took still texture for noise, if they
#: give this share of it or less.
_CLEARLY_LOWER = 0.87
#: Frames this far apart share little noise, even after a codec. Their change is taken
#: in cells of that side, at that quantile.
_LAG, _CELL, _STILLEST = 3, 8, 0.25
#: So many cells give that quantile to about a hundredth.
_MOST_CELLS = 8000


def without_still_texture(
    model: NoiseModel, frames: Sample, kind: str, dtype: np.dtype
) -> NoiseModel:
    """Correct an estimate that has taken still texture for noise, at up to 9 dB.

    Noise changes from frame to frame. So where a video changes by less than the noise
    that was estimated, the estimate is made again on the differences between frames.
    """
    if len(frames.pixels) <= _LAG or min(frames.tile) < _CELL or not model.sigma.all():
        return model
    if _change_over_noise(model, frames) > 1:
        return model
    run = frames.pixels[:RUN]
    now, then = take_sample(run[_LAG:]), take_sample(run[:-_LAG])
    changes = np.subtract(now.pixels, then.pixels, dtype=float) / 2**0.5
    tile = min(now.tile[0], frames.tile[0]), min(now.tile[1], frames.tile[1])
    found = noise_of_sample(Sample(changes, tile), kind, dtype)
    if np.linalg.norm(found.sigma) > _CLEARLY_LOWER * np.linalg.norm(model.sigma):
        return model
    # Differences have no brightness, so what depends on it cannot be read from them.
    return replace(found, curve=None, clipping=None, tone=None)


def _change_over_noise(model: NoiseModel, frames: Sample) -> float:
    """Return how much the stillest cells change, relative to the noise in them."""
    run = frames.pixels[:RUN]
    step = _CELL * max(round((run[..., 0].size / _CELL**2 / _MOST_CELLS) ** 0.5), 1)
    rows, columns = (
        np.arange(0, n - _CELL + 1, step)[:, None] + np.arange(_CELL)
        for n in run.shape[1:3]
    )
    cells = run[:, rows][:, :, :, columns].astype(float)  # [t][y][dy][x][dx][c]
    changes = np.mean(np.square(cells[_LAG:] - cells[:-_LAG]), axis=(2, 4)) / 2
    changed = changes > 0
    if changed.mean(axis=(0, 1, 2)).min() < _STILLEST:  # the frames are copies
        return np.inf
    of_pixels = replace(model, sigma=pixel_sigma(model))
    levels = levels_in(of_pixels, cells[:-_LAG].mean(axis=(2, 4)), by_brightness=True)
    ratios = np.where(changed, np.sqrt(changes) / levels.clip(1e-30), np.nan)
    return float(np.nanquantile(ratios, _STILLEST, axis=(0, 1, 2)).mean())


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
