"""The spectra of small blocks of a sample, at full, half and quarter size."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core.sampling import Sample
from .._frequencies import SCALES, SIDE, analysis_basis, in_bands, product

#: About how many blocks are taken at each scale.
_MOST_BLOCKS = 5400, 1600, 900
#: The networks were fitted on planes at least this wide, at quarter size.
_THIN = 6
#: How many lattice steps apart two equal blocks still show a repeating pattern.
_PATTERN_REACH = 16
#: Energies under this, in squared units of the picture's range, are rounding.
TINY = np.float32(1e-13)
#: A block cannot show noise if these shares of its pixels equal a neighbour, as in bars
#: and graphics, or lie at the picture's limits; or if one pixel has this much energy.
_STILL, _CLIPPED, HOT = 0.6, 0.85, 0.4
#: Live blocks are the corners of a graphic unless they are this share of all blocks;
#: in a small picture, the second share or `ENOUGH` of them.
_FEW, _FEW_OF_SMALL = 0.02, 0.15
#: The fewest live blocks with which noise can be told from texture.
ENOUGH = 40
#: Holes are scattered if under this share of the blocks has none. Blocks that are
#: nearly all hole do not count.
_INTACT, _MOSTLY_HOLE = 0.2, 0.8
#: The shares of the values that lie under the bottom, the centre and the top.
_RANGE = 0.05, 0.5, 0.95
#: Values are cut off this many ranges from the centre, so that squares fit float32.
_FURTHEST = 1e7


def evenness(coefficients: np.ndarray, energies: np.ndarray) -> np.ndarray:
    """Compare each band's mean magnitude with its energy.

    Gaussian noise gives about 0.64. Edges have a few large coefficients, and give less.
    """
    ratios = np.square(in_bands(np.abs(coefficients))) / (energies + TINY)
    return np.einsum("...b->...", ratios) / ratios.shape[-1]


class Blocks(NamedTuple):
    """The blocks of one scale. Arrays start with ``[channel][block]``."""

    pixels: np.ndarray
    #: The DCT, from the lowest frequency to the highest.
    coefficients: np.ndarray
    means: np.ndarray
    #: The middles of the lattice's rows and columns, in pixels of the sample.
    places: tuple[np.ndarray, np.ndarray]

    @property
    def lattice(self) -> tuple[int, int, int]:
        """The number of planes, rows and columns."""
        rows, columns = map(len, self.places)
        return self.means.shape[1] // (rows * columns), rows, columns


def _starts(length: int, tile: int, stride: float) -> np.ndarray:
    """Place blocks along an axis, so that none crosses the edge of a tile."""
    room = max(tile - SIDE, 0)
    count = min(max(round(tile / stride), 1), room // (SIDE // 2) + 1)
    inside = np.linspace(0, room, count).round() if count > 1 else [room // 2]
    return np.add.outer(np.arange(0, length, tile), inside).ravel().astype(int)


def _filling_a_block(planes: np.ndarray) -> np.ndarray:
    """Extend planes that are narrower than a block, by a mirror image.

    Noise that is mirrored far looks like an edge. So a thin strip is continued by
    other stretches of itself.
    """
    for across, along in (2, 3), (3, 2):
        width, length = planes.shape[across], planes.shape[along]
        if width < _THIN and length > SIDE:
            copies = [
                np.roll(planes, SIDE * i, along) for i in range(SIDE // width + 1)
            ]
            planes = np.concatenate(copies, across).take(range(SIDE), across)
    short = [(0, max(SIDE - n, 0)) for n in planes.shape[2:]]
    return np.pad(planes, [(0, 0), (0, 0), *short], "symmetric")


def cut(planes: np.ndarray, tile: tuple[int, int], scales: int) -> list[Blocks]:
    """Cut ``[channel][plane][row][column]`` into blocks, halving it between scales."""
    found = []
    for scale in range(scales):
        if scale:
            rows, columns = (n - n % 2 for n in planes.shape[2:])
            planes = planes[:, :, 0:rows:2, :columns] + planes[:, :, 1::2, :columns]
            planes = (planes[..., ::2] + planes[..., 1::2]) / 4
            planes = _filling_a_block(planes)
            tile = max(tile[0] // 2, SIDE), max(tile[1] // 2, SIDE)
        most = _MOST_BLOCKS[scale] * 4 / np.clip(len(planes), 4, 40)  # as 4 channels
        stride = math.sqrt(planes[0].size / most)
        down, across = (_starts(planes.shape[2 + i], tile[i], stride) for i in (0, 1))
        shape = min(SIDE, tile[0]), min(SIDE, tile[1])
        windows = sliding_window_view(planes, shape, (2, 3))  # type: ignore[call-overload]
        pixels = np.stack([plane[:, down[:, None], across] for plane in windows])
        pixels = pixels.reshape(len(planes), -1, math.prod(shape))
        basis = analysis_basis(*shape)
        coefficients = product(pixels, basis)
        means = coefficients[..., 0] * basis[0, 0]
        places = (down + SIDE / 2) * 2**scale, (across + SIDE / 2) * 2**scale
        found.append(Blocks(pixels, coefficients, means, places))
    return found


class Analysis(NamedTuple):
    """A sample, ready for statistics. Its values are ``(value - centre) / scale``."""

    scales: list[Blocks]
    centres: np.ndarray
    scale: float
    #: For the finest blocks, as ``[channel][block]``: whether one can show noise; the
    #: share of its pixels at the picture's limits, and that equal a neighbour; and the
    #: share of its energy that one pixel has.
    live: np.ndarray
    clipped: np.ndarray
    still: np.ndarray
    peak: np.ndarray
    #: Each channel's lowest and highest value.
    limits: np.ndarray
    #: Whether holes are so many that the live blocks have some.
    scattered: bool

    @property
    def fine(self) -> Blocks:
        """The blocks of the full size."""
        return self.scales[0]

    @property
    def noisy(self) -> np.ndarray:
        """Whether a channel's live blocks are too many to be a graphic's corners."""
        count = self.live.shape[1]
        least = max(_FEW * count, min(_FEW_OF_SMALL * count, ENOUGH))
        return self.live.sum(axis=1) >= least

    @property
    def is_enough(self) -> bool:
        """Whether there are blocks enough to tell noise from texture."""
        return len(self.scales) == SCALES and self.live.sum(axis=1).min() >= ENOUGH

    def of_channels(self, own: np.ndarray) -> "Analysis":
        """Keep some of the channels."""
        if len(own) == len(self.live):
            return self
        scales = [
            Blocks(b.pixels[own], b.coefficients[own], b.means[own], b.places)
            for b in self.scales
        ]
        names = "centres", "live", "clipped", "still", "peak", "limits"
        return self._replace(scales=scales, **{n: getattr(self, n)[own] for n in names})


def normalised(sample: Sample) -> tuple[np.ndarray, np.ndarray, float]:
    """Return float32 ``[channel][plane][row][column]``, with the centres and scale.

    Those two ignore outliers, which would cost all else its precision.
    """
    pixels = np.moveaxis(sample.pixels, 3, 0)
    step = max(math.isqrt(pixels[0].size // 2000), 1)
    some = pixels[:, :, ::step, ::step].reshape(len(pixels), -1).astype(float)
    bottom, centres, top = np.quantile(some, _RANGE, axis=1)
    scale = float((top - bottom).max()) or float(np.ptp(pixels.astype(float))) or 1.0
    planes = np.empty(pixels.shape, np.float32)
    for plane, channel, centre in zip(planes, pixels, centres, strict=True):
        shifted = np.subtract(channel, centre, dtype=float)
        np.divide(shifted, scale, out=shifted).clip(-_FURTHEST, _FURTHEST, out=plane)
    return planes, centres, scale


def analyse(sample: Sample) -> Analysis:
    """Transform a completed sample, and find the blocks that can show its noise."""
    planes, centres, scale = normalised(sample)
    whole = min(sample.tile) >= SIDE
    scales = cut(planes, sample.tile, SCALES if whole else 1)
    fine = scales[0]
    shape = min(SIDE, sample.tile[0]), min(SIDE, sample.tile[1])
    # With the block last, the sums over its pixels run along long rows.
    pixels = np.ascontiguousarray(fine.pixels.swapaxes(1, 2))
    low, high = (f(planes, axis=(1, 2, 3))[:, None, None] for f in (np.min, np.max))
    clipped = _share((pixels == low) | (pixels == high))
    still, barred = _stillness(pixels.reshape(len(pixels), *shape, -1))
    squares = np.square(pixels - fine.means[:, None])
    peak = squares.max(axis=1) / (squares.sum(axis=1) + TINY)
    live = (still < _STILL) & (clipped < _CLIPPED) & ~_repeats(fine)
    if whole:  # a hot pixel has a white spectrum too
        live &= ~barred & (peak < HOT)
    scattered = False
    if sample.missing is not None:
        holes = np.moveaxis(sample.missing, 3, 0).astype(np.float32)
        shares = cut(holes, sample.tile, 1)[0].pixels.mean(axis=2)
        partial = shares[shares < _MOSTLY_HOLE]
        scattered = bool(np.sum(partial == 0) < _INTACT * partial.size)
        live &= shares <= (np.median(partial) + _INTACT if scattered else 0)
    limits = np.hstack([low[:, 0], high[:, 0]])
    marks = live, clipped, still, peak
    return Analysis(scales, centres, scale, *marks, limits, scattered)


def _share(flags: np.ndarray) -> np.ndarray:
    """Average ``[channel][...][block]`` over the axes in between."""
    flags = flags.reshape(len(flags), -1, flags.shape[-1]).view(np.uint8)
    return flags.sum(axis=1, dtype=np.uint8) / np.float32(max(flags.shape[1], 1))


def _stillness(blocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the share of equal neighbours, and whether a whole edge is constant.

    Bars, masks, highlights and graphics have them.
    """
    across = blocks[:, :, 1:] == blocks[:, :, :-1]
    down = blocks[:, 1:] == blocks[:, :-1]
    shares = [_share(pairs) for pairs in (across, down) if pairs.size]
    edges = across[:, 0], across[:, -1], down[:, :, 0], down[:, :, -1]
    barred = np.logical_or.reduce([edge.all(axis=1) for edge in edges])
    return np.mean(shares or [np.ones(barred.shape, np.float32)], axis=0), barred


def _repeats(blocks: Blocks) -> np.ndarray:
    """Find blocks that recur nearby, as noise never does."""
    size = blocks.pixels.shape[2]
    weights = np.random.default_rng(0).integers(1, 2**32, size, np.uint32) | 1
    keys = np.einsum("cbp,p->cb", blocks.pixels.view(np.uint32), weights)
    keys = keys.reshape(-1, *blocks.lattice[1:])
    found = np.zeros(keys.shape, bool)
    for k, f in ((keys, found), (keys.swapaxes(1, 2), found.swapaxes(1, 2))):
        for shift in range(1, _PATTERN_REACH + 1):
            same = k[:, shift:] == k[:, :-shift]
            f[:, shift:] |= same
            f[:, :-shift] |= same
    return found.reshape(blocks.means.shape)
