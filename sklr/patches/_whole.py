"""Gathering and aggregating all of an image's groups at once, in float32 or float64.

Groups are ``[group][channel][pixel][patch]``. The kernels are the denoisers', and know
only float32. So float64 goes through them in parts: a value, and what rounding left.
"""

import math
from collections.abc import Iterator

import numpy as np

from .._kernels.compiler import LANES
from ._groups import Batch, GivenTile, Groups, in_lanes


def _unit(values: np.ndarray) -> float:
    """Return a power of two that brings values within float32, and rounds nothing."""
    largest = max(-np.nanmin(values), np.nanmax(values))
    return float(np.ldexp(1.0, np.frexp(largest)[1] - 1))


def _batches(tile: GivenTile, channels: int) -> Iterator[tuple[slice, Batch]]:
    """Yield each batch, and which groups it holds."""
    start = 0
    for batch in tile.batches(channels):
        stop = start + len(batch.corners) * LANES - batch.spare
        yield slice(start, stop), batch
        start = stop


def gather_all(tile: GivenTile, planes: np.ndarray, out: np.ndarray) -> None:
    """Gather the groups of ``[channel][plane][row][column]``, in its dtype."""
    unit, parts = _unit(planes), list[np.ndarray]()
    rest = planes / unit
    while not parts or (rest.any() and len(parts) < 3):  # 3 x 24 bits hold all 53
        parts.append(rest.astype(np.float32))
        rest -= parts[-1]
    shape = out.shape[1:]
    for some, batch in _batches(tile, len(planes)):
        total = np.zeros((len(batch.corners), *shape, LANES), planes.dtype)
        for part in parts:
            total += batch.gather(part, centred=False).values
        by_group = np.moveaxis(total, -1, 1).reshape(-1, *shape)
        np.multiply(by_group[: some.stop - some.start], unit, out=out[some])


def _aggregate(tile: GivenTile, groups: np.ndarray, weights: np.ndarray) -> np.ndarray:
    unit, channels = _unit(groups), groups.shape[1]
    sums, tallies = np.zeros((2, channels, math.prod(tile.padded)), np.float32)
    tapers = [np.ones(side, np.float32) for side in tile.patch]
    window = np.ones((math.prod(tile.patch[:2]), tile.patch[2]), np.float32)
    for some, batch in _batches(tile, channels):
        values = in_lanes((groups[some] / unit).astype(np.float32))
        means = np.zeros_like(values[:, :, :, 0])
        levels = np.ones(batch.corners.shape, np.float32)
        by_group = in_lanes(weights[some])[:, None, None]
        batch.scatter(Groups(values, means, levels, by_group), window, sums, tallies)
    means = sums / tile.spread(tallies, tapers).clip(np.finfo(np.float32).tiny)
    return unit * means.reshape(-1, *tile.padded)[tile.inside].astype(groups.dtype)


def aggregate_all(
    tile: GivenTile, groups: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Average groups, with a weight each, into ``[channel][plane][row][column]``."""
    weights = (weights / weights.max()).clip(1e-25)
    planes = _aggregate(tile, groups, weights)
    if groups.dtype != np.float32:
        gather_all(tile, planes, left := np.empty(groups.shape))
        planes += _aggregate(tile, np.subtract(groups, left, out=left), weights)
    return planes
