"""How the level of noise changes from plane to plane: with depth, time or the shot."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter, uniform_filter, uniform_filter1d

from ..._arrays.sampling import Sample, spread
from ..._arrays.values import is_flat
from .._frequencies import SIDE
from .._model import NoiseModel
from .frames import without_still_texture
from .level import curve_fitter
from .picture import run_network
from .tiles import place_knots

#: The most tiles that are read. Planes that are left out get their neighbours' level.
_MAX_TILES = 1024
#: A block counts if under this share of it is flat. More, and a mask may cut it.
_MAX_FLAT_SHARE = 0.3
#: A plane counts if it has this many such blocks.
_MIN_BLOCKS = 12
#: The planes over which the level is smoothed. A median keeps the step at a cut.
_SMOOTHING_PLANES = 5
#: The level drifts if its range, less a twentieth at each end, exceeds this ratio.
_MIN_DRIFT_RATIO = 1.25


class Drifts(NamedTuple):
    """`NoiseModel.drift` for a model with no curve, and for one that may have one."""

    overall: np.ndarray | None = None
    beyond_curve: np.ndarray | None = None


def find_drifts(core: Sample) -> Drifts:
    """Find how the level changes, in a sample of all the planes."""
    core = core.of_channels(spread(core.pixels.shape[3], 3))
    guess = _read_planes(core, np.ones(len(core.pixels))).overall
    if guess is None or min(core.tile) < SIDE:
        return Drifts()
    # The network makes unequal levels too alike, and texture may have passed for noise.
    even = without_still_texture(without_drift(core, guess), lag=1, most=_MAX_TILES)
    return _read_planes(even, guess)


def _read_planes(sample: Sample, known_drift: np.ndarray) -> Drifts:
    """Average the network's readings in each plane, and multiply by the known drift."""
    if not (observed := run_network(sample, _MAX_TILES)):
        return Drifts()
    counted = observed.blocks.live & (observed.blocks.flat < _MAX_FLAT_SHARE)
    counts, every = counted.sum(axis=(0, 2, 3)), np.arange(len(known_drift))
    if not (known := counts >= max(counts.max() / 4, _MIN_BLOCKS)).any():
        return Drifts()
    planes = every if sample.planes is None else every[sample.planes]
    planes = planes[observed.tiles.source[0]]
    levels, weights = (x[: sample.pixels.shape[3]] for x in observed.reading[:2])
    weights = weights * counted + 1e-9
    levels = levels + np.log(known_drift[planes, None, None])
    levels -= np.average(levels, (1, 2, 3), weights, keepdims=True)
    fit_knots, at_blocks = curve_fitter(place_knots(observed.blocks)[1], weights)
    overall = beyond = np.average(levels, (0, 2, 3), weights, keepdims=True)
    for _ in range(8):  # the two are fitted in turns
        curve = at_blocks(fit_knots(levels - beyond))
        beyond = np.average(levels - curve, (0, 2, 3), weights, keepdims=True)
    logs = (np.interp(every, planes[known], x.flat[known]) for x in (overall, beyond))
    return Drifts(*map(_as_drift, logs))


def _as_drift(logs: np.ndarray) -> np.ndarray | None:
    """Smooth the logarithms of the planes' levels; None if they hardly differ."""
    logs = median_filter(logs, _SMOOTHING_PLANES, mode="nearest")
    smooth = uniform_filter1d(logs, _SMOOTHING_PLANES, mode="nearest")
    logs = np.where(np.abs(smooth - logs) < np.log(_MIN_DRIFT_RATIO) / 4, smooth, logs)
    if np.ptp(np.quantile(logs, [0.05, 0.95])) < np.log(_MIN_DRIFT_RATIO):
        return None
    return np.exp(logs) / np.sqrt(np.mean(np.exp(2 * logs)))


def without_drift(sample: Sample, drift: np.ndarray | None) -> Sample:
    """Give the noise of all planes one level."""
    if drift is None:
        return sample
    levels = drift if sample.planes is None else drift[sample.planes]
    pixels = sample.pixels.astype(np.result_type(sample.pixels, np.float32))
    brightness = uniform_filter(pixels, SIDE + 1, axes=(1, 2))
    detail = (pixels - brightness) / levels[:, None, None, None].astype(np.float32)
    return sample._replace(
        pixels=np.where(is_flat(pixels), pixels, brightness + detail)
    )


def with_drift(model: NoiseModel, drift: np.ndarray | None) -> NoiseModel:
    """Add the drift to the noise of planes that were `without_drift`."""
    if drift is None or not model.sigma.any():
        return model
    kind = model.kind.replace("white", "varying")
    return replace(model, kind=kind, drift=drift, clipping=None, tone=None)
