"""What the level networks are told of each block and its surroundings.

Energies are logarithms, relative to the block's own. Changing any feature needs a new
fit, and a test says so.
"""

import numpy as np

from .._frequencies import BANDS, in_bands, product
from .blocks import ENOUGH, TINY, Analysis, Blocks, evenness
from .photon import by_brightness

#: Each feature is ``[some][channel][block]``, or broadcasts to that.
Features = dict[str, np.ndarray]

#: Averages the bands into low, middle and high, and into all but the low.
_MERGE = np.zeros((BANDS, 4), np.float32)
_MERGE[:2, 0], _MERGE[2:4, 1], _MERGE[4:, 2], _MERGE[2:, 3] = 1 / 2, 1 / 2, 1 / 3, 1 / 5
#: The quantiles of a channel's energy with which each block is compared.
_FLOORS = np.array([0.02, 0.15, 0.5])


def merged(energies: np.ndarray) -> np.ndarray:
    """Return ``[low, middle, high, all but low][...]`` for ``[...][band]``."""
    return np.ascontiguousarray(np.moveaxis(product(energies, _MERGE), -1, 0))


def block_energy(coefficients: np.ndarray) -> np.ndarray:
    """Return the energy that levels are measured by."""
    return merged(in_bands(np.square(coefficients)))[-1]


def around(values: np.ndarray, blocks: Blocks, join: np.ufunc = np.add) -> np.ndarray:
    """Join each of ``values[...][block]`` with its eight neighbours on the lattice."""
    grid = values.reshape(-1, *blocks.lattice[1:])
    grid = np.pad(grid, ((0, 0), (1, 1), (1, 1)), "edge")
    grid = join(join(grid[:, :-2], grid[:, 2:]), grid[:, 1:-1])
    grid = join(join(grid[..., :-2], grid[..., 2:]), grid[..., 1:-1])
    return grid.reshape(values.shape)


def _across_channels(coefficients: np.ndarray, own: np.ndarray) -> list[np.ndarray]:
    """Compare each channel with those beside it, which have much the same texture.

    Returns their correlation, their energy, and the share that they do not explain.
    """
    if len(coefficients) == 1:
        return [np.zeros_like(own)] * 3
    cross = merged(in_bands(coefficients * np.roll(coefficients, -1, 0)))[:-1]
    cross = (cross + np.roll(cross, 1, 1)) / 2
    others = (np.roll(own, -1, 1) + np.roll(own, 1, 1)) / 2
    alone = np.maximum(1 - cross / own, 1 / 50)
    return [cross / np.sqrt(own * others), np.log(others / own), np.log(alone)]


def _of_channel(means: np.ndarray, energy: np.ndarray, live: np.ndarray) -> np.ndarray:
    """Return quantiles of energy, that of flat blocks as bright, and contrast."""
    ranked = np.sort(energy[live])
    quantiles = ranked[(_FLOORS * len(ranked)).astype(int)]
    bins = by_brightness(means[live], energy[live], ENOUGH, 12)
    middles = [means[live][b].mean() for b in bins]
    as_bright = np.interp(means, middles, [energy[live][b[len(b) // 10]] for b in bins])
    contrast = np.log(means.var() + TINY) - 5
    return np.array(np.broadcast_arrays(*quantiles, as_bright, contrast))


def level_features(analysis: Analysis) -> tuple[Features, np.ndarray]:
    """Return the features, and the energy ``[channel][block]`` that is their unit."""
    blocks, live = analysis.fine, analysis.live
    bands = in_bands(np.square(blocks.coefficients)) + TINY
    thirds, (energy,) = np.split(merged(bands), [-1])
    agreement, others, alone = _across_channels(blocks.coefficients, thirds)
    thirds, energy = np.log(thirds), np.log(energy)
    own = {
        "spectrum": np.log(np.moveaxis(bands, 2, 0)) - energy,
        "agreement": agreement,
        "unshared": alone,
        "evenness": 4 * evenness(blocks.coefficients, bands)[None] - 5 / 2,
    }
    near_thirds, near_agreement, near_alone, near_even = (
        around(x, blocks) / 9 for x in (thirds, agreement, alone, own["evenness"])
    )
    lowest = around(np.where(live, energy, np.inf), blocks, np.minimum)
    wider = around(around(lowest, blocks, np.minimum), blocks, np.minimum)
    order = np.argsort(np.where(live, energy, np.inf))
    flattest = np.argsort(order) <= live.sum(axis=1, keepdims=True) // 6
    of_flat = {key: x.mean(2, keepdims=True, where=flattest) for key, x in own.items()}
    of_channel = np.stack(list(map(_of_channel, blocks.means, energy, live)), 1)
    marks = analysis.clipped, analysis.still, 4 * analysis.peak
    return own | {
        "other channels": others,
        "near energy": near_thirds - energy,
        "near agreement": near_agreement,
        "near unshared": near_alone,
        "near evenness": near_even,
        "far energy, low and high": around(near_thirds[::2], blocks) / 9 - energy,
        "far agreement, high": around(near_agreement[-1:], blocks) / 9,
        "far unshared, high": around(near_alone[-1:], blocks) / 9,
        "far evenness": around(near_even, blocks) / 9,
        "channel": of_channel - energy,
        "lowest energy, near and far": np.stack([lowest, wider]) - energy,
        **{f"flat blocks' {key}": x for key, x in of_flat.items()},
        "clipped, still and peak": np.stack(marks),
        "grey": np.full((1, 1, 1), len(live) == 1),
    }, energy


def as_inputs(features: Features, shape: tuple[int, ...]) -> np.ndarray:
    """Return ``[channel][block][feature]``, with outliers cut off."""
    parts = [np.broadcast_to(x, (len(x), *shape)) for x in features.values()]
    inputs = np.concatenate(parts, dtype=np.float32)
    return np.moveaxis(inputs.clip(-12, 12, out=inputs), 0, 2)
