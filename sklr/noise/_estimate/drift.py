"""How the level of noise changes from plane to plane: with depth, time or the shot."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter, uniform_filter, uniform_filter1d

from ..._arrays.sampling import Sample
from .._model import NoiseModel

#: The side of a cell, in values of the finest detail.
_CELL = 4
#: A cell counts if this share of it has detail.
_LIVE = 0.85
#: A plane counts if it has this many such cells.
_FEWEST_CELLS = 12
#: A plane's level is that of its cells at this quantile, below those with texture.
_QUIET = 0.35
#: The planes over which the level is steadied. A median keeps the step at a cut.
_STEADY = 5
#: The level drifts if its range, less a twentieth at each end, exceeds this ratio.
#: Texture alone moves it by up to 1.2.
_DRIFTING = 1.25
#: No plane is taken to have less than this share of the loudest one's noise.
_LEAST = 0.02


def _cells(values: np.ndarray) -> np.ndarray:
    """Average ``[plane][row][column][channel]`` to ``[plane][cell]``."""
    rows, columns = (n // _CELL for n in values.shape[1:3])
    whole = values[:, : rows * _CELL, : columns * _CELL]
    cells = whole.reshape(len(values), rows, _CELL, columns, _CELL, -1)
    return cells.mean(axis=(2, 4)).reshape(len(values), -1)


def _quiet(detail: np.ndarray) -> np.ndarray:
    """Return each plane's level, or NaN if few of its cells have noise all over."""
    live = _cells(detail != 0) > _LIVE
    ranked = np.sort(np.where(live, _cells(detail**2), np.nan), axis=1)
    counts = np.isfinite(ranked).sum(axis=1)
    levels = np.sqrt(ranked[np.arange(len(ranked)), (_QUIET * counts).astype(int)])
    return np.where(counts >= max(counts.max() / 4, _FEWEST_CELLS), levels, np.nan)


def find_drift(core: Sample) -> np.ndarray | None:
    """Return `NoiseModel.drift` from a sample of all the planes."""
    pixels = core.with_holes().pixels.astype(float)
    rows, columns = (n - n % 2 for n in pixels.shape[1:3])
    if len(pixels) < 2 or min(rows, columns) < 4 * _CELL:
        return None
    down = pixels[:, 0:rows:2, :columns] - pixels[:, 1::2, :columns]
    detail = down[:, :, ::2] - down[:, :, 1::2]
    alone, changes = _quiet(detail), _quiet(np.diff(detail, axis=0) / np.sqrt(2))
    # Still texture is not in the change to a neighbouring plane, whose noise the two
    # planes share out by their levels. The lower one counts, as a cut may lie between.
    shares = changes * np.sqrt(2) / np.hypot(alone[1:], alone[:-1])
    changes = alone * np.fmin(np.append(shares, np.nan), np.append(np.nan, shares))
    levels = np.where(changes > _LEAST * alone, np.minimum(changes, alone), alone)
    known = np.flatnonzero(np.isfinite(levels))
    if len(known) < 2:
        return None
    levels = np.log(np.interp(np.arange(len(levels)), known, levels[known]))
    levels = median_filter(levels, _STEADY, mode="nearest")
    smooth = uniform_filter1d(levels, _STEADY, mode="nearest")
    levels = np.where(np.abs(smooth - levels) < np.log(_DRIFTING) / 4, smooth, levels)
    if np.ptp(np.quantile(levels, [0.05, 0.95])) < np.log(_DRIFTING):
        return None
    drift = np.exp(levels - levels.max()).clip(_LEAST)
    return drift / np.sqrt(np.mean(drift**2))


def evened(sample: Sample, drift: np.ndarray | None) -> Sample:
    """Give the noise of all planes one level."""
    if drift is None or sample.tile == (1, 1):
        return sample
    levels = drift if sample.planes is None else drift[sample.planes]
    pixels = sample.pixels.astype(np.result_type(sample.pixels, np.float32))
    brightness = uniform_filter(pixels, 2 * _CELL + 1, axes=(1, 2))
    pixels = brightness + (pixels - brightness) / levels[:, None, None, None].astype(
        "f4"
    )
    return sample._replace(pixels=pixels)


def with_drift(model: NoiseModel, drift: np.ndarray | None) -> NoiseModel:
    """Add the drift to the noise of `evened` planes."""
    if drift is None or not model.sigma.any():
        return model
    kind = model.kind.replace("white", "varying")
    return replace(model, kind=kind, drift=drift, clipping=None, tone=None)
