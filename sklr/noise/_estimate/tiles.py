"""What the network is given: tiles of a sample, and features of their blocks.

The fit in ``examples/training`` prepares its pictures with these functions too, so a
change to them needs a new fit.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._arrays.sampling import Sample, spread, take
from .._frequencies import SIDE

#: The side of a tile, which is one block at quarter size.
TILE = 4 * SIDE
#: The most tiles that are read, which make 512 x 512 pixels.
MAX_TILES = 256
#: The range of values that the network sees, not counting outliers.
SPAN = 256
#: The points of a curve of the level against brightness.
KNOTS = 16
#: An amplitude, on the scale of `SPAN`, that float32 can hardly tell from zero.
TINY = np.float32(1e-4)


class Tiles(NamedTuple):
    """Tiles side by side. A sample's value is ``pixels * units + offsets``."""

    #: float32 ``[plane][row][column][channel]``.
    pixels: np.ndarray
    missing: np.ndarray | None
    units: np.ndarray
    offsets: np.ndarray
    #: The sample's planes, rows and columns that these are.
    source: tuple[np.ndarray, np.ndarray, np.ndarray]
    #: The height and width of a tile that are not a mirror image.
    extent: tuple[int, int]


def _tile_indices(length: int, run: int) -> np.ndarray:
    """Return ``[tile][pixel]`` along an axis that is made of separate runs."""
    if run < TILE:
        within = np.pad(np.arange(run), (0, TILE - run), "symmetric")[None]
    else:
        starts = np.minimum(np.arange(0, run, TILE), run - TILE)
        within = starts[:, None] + np.arange(TILE)
    return np.add.outer(np.arange(0, length, run), within).reshape(-1, TILE)


def _range_of(pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each channel's bottom and span, ignoring outliers if it has more."""
    flat = pixels.reshape(-1, pixels.shape[3])
    some = np.sort(flat[:: len(flat) // 4000 | 1].T.astype(float))
    outliers = some.shape[1] // 200
    bottom, top = some[:, outliers], some[:, -1 - outliers]
    spans = top - bottom
    for c in np.flatnonzero(spans == 0):
        spans[c] = float(flat[:, c].max()) - float(flat[:, c].min()) or 1
    return bottom, spans


def choose_tiles(
    sample: Sample, most: int = MAX_TILES
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the planes, rows and columns of tiles from all over a sample."""
    depth, height, width, _ = sample.pixels.shape
    rows, columns = map(_tile_indices, (height, width), sample.tile)
    area = len(rows) * len(columns)
    planes = spread(depth, max(most // area, 4))
    share = min(math.sqrt(most / len(planes) / area), 1)
    rows = rows[spread(len(rows), max(int(share * len(rows)), 1))]
    columns = columns[spread(len(columns), max(most // len(planes) // len(rows), 1))]
    return planes, rows.ravel(), columns.ravel()


def cut_tiles(sample: Sample, most: int = MAX_TILES) -> Tiles:
    """Take those tiles from a completed sample, and bring them to one scale."""
    index = choose_tiles(sample, most)
    chosen = take(sample.pixels, index)
    offsets, spans = _range_of(chosen)
    # Channels share a scale, as equal noise is common, unless one would then be lost.
    units = np.minimum(spans.max(), 4 * spans) / SPAN
    pixels = np.empty(chosen.shape, np.float32)
    for c, (offset, unit) in enumerate(zip(offsets, units, strict=True)):
        scaled = np.subtract(chosen[..., c], offset, dtype=float)
        scaled /= unit
        scaled.clip(-64 * SPAN, 64 * SPAN, out=pixels[..., c])  # so squares stay finite
    missing = None if sample.missing is None else take(sample.missing, index)
    extent = min(sample.tile[0], TILE), min(sample.tile[1], TILE)
    return Tiles(pixels, missing, units, offsets, index, extent)


def in_blocks(values: np.ndarray) -> np.ndarray:
    """Rearrange tiles to ``[y][x][channel][plane][row][column]``, by block."""
    depth, height, width, channels = values.shape
    blocks = values.reshape(depth, height // SIDE, SIDE, width // SIDE, SIDE, channels)
    return np.ascontiguousarray(blocks.transpose(2, 4, 5, 0, 1, 3))


class Blocks(NamedTuple):
    """The blocks of some tiles. Arrays end in ``[channel][plane][row][column]``."""

    #: ``[feature]``: numbers near one, which do not depend on the scale.
    features: np.ndarray
    #: The logarithms of ``[the deviation, and that of the finest detail]``.
    amplitudes: np.ndarray
    means: np.ndarray
    #: Whether a block can show noise, as it has data and is not constant.
    live: np.ndarray
    #: Whether several of its pixels lie at the picture's lowest or highest value.
    clipped: np.ndarray
    #: The share of its pairs of neighbours that are equal.
    flat: np.ndarray


def _share(flags: np.ndarray) -> np.ndarray:
    counts = flags.view(np.uint8).sum(axis=(0, 1), dtype=np.uint8)
    return counts / np.float32(flags.shape[0] * flags.shape[1])


def _repeated(pixels: np.ndarray) -> np.ndarray:
    """Return, at each block, the share of small patches that recur in its tile.

    Those of noise seldom do. Those of codes, dithers and wallpapers do.
    """
    depth, height, width, _ = pixels.shape
    shape = depth, height // TILE, TILE, width // TILE, TILE
    keys = pixels[..., 0].view(np.uint32).reshape(shape).swapaxes(2, 3)
    keys = keys ^ (keys >> 15)
    for odd in map(np.uint32, (0x9E3779B1, 0x85EBCA77)):  # hash 2 x 2, then 3 x 3
        keys = keys[..., 1:, :] * odd + keys[..., :-1, :]
        keys = keys[..., 1:] * (odd >> 3 | 1) + keys[..., :-1]
    keys = np.sort(keys.reshape(*keys.shape[:3], -1))
    shares = np.mean(keys[..., 1:] == keys[..., :-1], axis=3, dtype=np.float32)
    return shares.repeat(TILE // SIDE, axis=1).repeat(TILE // SIDE, axis=2)


def describe_blocks(tiles: Tiles) -> Blocks:
    """Measure what filters cannot see, such as clipping, skew and holes."""
    pixels = in_blocks(tiles.pixels)
    lowest, highest = pixels.min(axis=(0, 1)), pixels.max(axis=(0, 1))
    black = lowest.min(axis=(1, 2, 3), keepdims=True)
    white = highest.max(axis=(1, 2, 3), keepdims=True)
    at_black, at_white = _share(pixels == black), _share(pixels == white)
    equal = _share(pixels[1:] == pixels[:-1]) + _share(pixels[:, 1:] == pixels[:, :-1])
    holes = np.zeros_like(equal)
    if tiles.missing is not None:
        holes = _share(in_blocks(tiles.missing))

    def mean_product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.einsum("yx...,yx...->...", a, b) / (a.shape[0] * a.shape[1])

    steps = pixels[::2] - pixels[1::2]
    finest = (steps[:, ::2] - steps[:, 1::2]) / 2
    means = pixels.mean(axis=(0, 1))
    pixels -= means
    squares = np.square(pixels)
    deviations = np.sqrt(squares.mean(axis=(0, 1))) + TINY
    skew = mean_product(squares, pixels) / deviations**3
    kurtosis = mean_product(squares, squares) / deviations**4
    features = np.broadcast_arrays(
        at_black,
        at_white,
        equal / 2,
        holes,
        2 * np.tanh(skew / 2),
        np.log((kurtosis + 0.5) / 3.5),  # zero for normal noise
        np.log(np.maximum(means - black, TINY) / deviations).clip(-1, 4) / 2,
        (means / SPAN).clip(-0.5, 1.5),
        _repeated(tiles.pixels),
        np.float32(np.log(min(tiles.extent) / TILE)),
        np.float32(np.log(max(tiles.extent) / TILE)),
    )
    amplitudes = np.log([deviations, np.sqrt(mean_product(finest, finest)) + TINY])
    live = (highest > lowest) & (holes < 0.85)
    clipped = at_black + at_white > 1 / SIDE**2
    return Blocks(np.stack(features), amplitudes, means, live, clipped, equal / 2)


def place_knots(blocks: Blocks) -> tuple[np.ndarray, np.ndarray]:
    """Return each channel's knots of brightness, and each block's place among them.

    Knots lie mostly where the blocks are, but no long stretch is left without one.
    """
    knots, places = [], []
    for means, live in zip(blocks.means, blocks.live, strict=True):
        ranked = np.sort(means[live] if live.any() else means, axis=None).astype(float)
        heights = (ranked - ranked[0]) / (np.ptp(ranked) + TINY)
        spacing = 0.4 * heights + 0.6 * np.linspace(0, 1, len(ranked))
        at = np.interp(np.linspace(0, 1, KNOTS), spacing, ranked)
        knots.append(at + TINY * np.arange(KNOTS))
        places.append(np.interp(means, knots[-1], np.arange(KNOTS)))
    return np.array(knots), np.array(places, np.float32)
