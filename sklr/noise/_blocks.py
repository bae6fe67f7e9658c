"""The spectra of small blocks of a sample, at full, half and quarter size."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import dct

from .._core.sampling import Sample

SIDE, SCALES = 8, 3
#: Rings of a block's DCT, by radius. A radius of 8 is half a cycle a pixel.
_EDGES = 1.2, 2.1, 3.1, 4.2, 5.3, 6.5, 7.7, 10
BANDS = len(_EDGES) - 1
#: About how many blocks are taken at each scale.
_MOST_BLOCKS = 5400, 1600, 900
#: How many lattice steps apart two equal blocks still show a repeating pattern.
_PATTERN_REACH = 16
#: Energies under this, in squared units of the picture's range, are rounding.
TINY = np.float32(1e-13)


@cache
def dct_basis(*sides: int) -> np.ndarray:
    """Return the orthonormal DCT as a matrix on flattened patches."""
    basis = np.ones((1, 1))
    for n in sides:
        basis = np.kron(basis, dct(np.eye(n), axis=0, norm="ortho"))
    return np.ascontiguousarray(basis, np.float32)


@cache
def _radii(height: int, width: int) -> np.ndarray:
    down, across = np.indices((height, width)).reshape(2, -1)
    return SIDE * np.hypot(down / height, across / width)


@cache
def _analysis_basis(height: int, width: int) -> np.ndarray:
    """Return the DCT as columns in rising frequency, made blind to a plain slope."""
    places = np.indices((height, width)).reshape(2, -1)
    order = np.argsort(_radii(height, width), kind="stable")
    basis = dct_basis(height, width)[order].T
    slopes = (places - places.mean(axis=1, keepdims=True)).T
    return (basis - slopes @ np.linalg.pinv(slopes) @ basis).astype(np.float32)


@cache
def _rings() -> np.ndarray:
    """Return ``[frequency][band]``, whose product with squares gives mean energies."""
    band = np.searchsorted(_EDGES, np.sort(_radii(SIDE, SIDE))) - 1
    members = band[:, None] == np.arange(BANDS)
    gains = np.square(_analysis_basis(SIDE, SIDE)).sum(axis=0)
    return (members / (gains @ members)).astype(np.float32)


def band_frequencies() -> np.ndarray:
    """Return the middle of each band, in cycles a pixel."""
    members = _rings() > 0
    return np.sort(_radii(SIDE, SIDE)) @ members / members.sum(axis=0) / (2 * SIDE)


def band_shares() -> np.ndarray:
    """Return each band's share of the frequencies."""
    counts = np.count_nonzero(_rings(), axis=0)
    return counts / counts.sum()


def product(rows: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Return ``rows @ matrix`` in pieces too small for BLAS to use its threads.

    They would spin on and slow the denoiser's own, and could change the rounding.
    """
    flat, step = rows.reshape(-1, len(matrix)), max(200_000 // matrix.size, 1)
    result = np.empty((len(flat), matrix.shape[1]), np.result_type(rows, matrix))
    whole = len(flat) - len(flat) % step
    pieces = result[:whole].reshape(-1, step, matrix.shape[1])
    np.matmul(flat[:whole].reshape(-1, step, len(matrix)), matrix, out=pieces)
    np.matmul(flat[whole:], matrix, out=result[whole:])
    return result.reshape(*rows.shape[:-1], -1)


def in_bands(values: np.ndarray) -> np.ndarray:
    """Average over each band. Squares of white noise give its variance in each."""
    return product(values, _rings())


def evenness(coefficients: np.ndarray, energies: np.ndarray) -> np.ndarray:
    """Compare each band's mean magnitude with its energy.

    Gaussian noise gives about 0.64. Edges have a few large coefficients, and give less.
    """
    ratios = np.square(in_bands(np.abs(coefficients))) / (energies + TINY)
    return product(ratios, np.full((BANDS, 1), 1 / BANDS, np.float32))[..., 0]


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


def cut(planes: np.ndarray, tile: tuple[int, int], scales: int) -> list[Blocks]:
    """Cut ``[channel][plane][row][column]`` into blocks, halving it between scales."""
    found = []
    for scale in range(scales):
        if scale:
            rows, columns = (n - n % 2 for n in planes.shape[2:])
            planes = planes[:, :, 0:rows:2, :columns] + planes[:, :, 1::2, :columns]
            planes = (planes[..., ::2] + planes[..., 1::2]) / 4
            short = [(0, max(SIDE - n, 0)) for n in planes.shape[2:]]
            planes = np.pad(planes, [(0, 0), (0, 0), *short], "symmetric")
            tile = max(tile[0] // 2, SIDE), max(tile[1] // 2, SIDE)
        most = _MOST_BLOCKS[scale] * min(max(4 / len(planes), 0.1), 1)
        stride = math.sqrt(planes[0].size / most)
        down, across = (_starts(planes.shape[2 + i], tile[i], stride) for i in (0, 1))
        shape = min(SIDE, tile[0]), min(SIDE, tile[1])
        windows = sliding_window_view(planes, shape, (2, 3))  # type: ignore[call-overload]
        pixels = np.stack([plane[:, down[:, None], across] for plane in windows])
        pixels = pixels.reshape(len(planes), -1, math.prod(shape))
        basis = _analysis_basis(*shape)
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
    def noisy(self) -> np.ndarray:
        """Whether a channel's live blocks are too many to be a graphic's corners."""
        count = self.live.shape[1]
        return self.live.sum(axis=1) >= max(0.02 * count, min(0.15 * count, 40))

    def of_channels(self, channels: np.ndarray) -> "Analysis":
        """Keep some of the channels."""
        if len(channels) == len(self.live):
            return self
        scales = [
            Blocks._make([*(a[channels] for a in b[:3]), b.places]) for b in self.scales
        ]
        live, clipped, still, peak, limits = (a[channels] for a in self[3:8])
        return Analysis(
            scales,
            self.centres[channels],
            self.scale,
            live,
            clipped,
            still,
            peak,
            limits,
            self.scattered,
        )


def normalised(sample: Sample) -> tuple[np.ndarray, np.ndarray, float]:
    """Return float32 ``[channel][plane][row][column]``, with the centres and scale.

    Those two ignore outliers, which would cost all else its precision.
    """
    pixels = np.moveaxis(sample.pixels, 3, 0)
    step = max(math.isqrt(pixels[0].size // 2000), 1)
    some = pixels[:, :, ::step, ::step].reshape(len(pixels), -1).astype(float)
    bottom, centres, top = np.quantile(some, [0.05, 0.5, 0.95], axis=1)
    scale = float((top - bottom).max()) or float(np.ptp(pixels.astype(float))) or 1.0
    planes = np.empty(pixels.shape, np.float32)
    for plane, channel, centre in zip(planes, pixels, centres, strict=True):
        shifted = np.subtract(channel, centre, dtype=float)
        np.divide(shifted, scale, out=shifted).clip(-1e7, 1e7, out=plane)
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
    live = (still < 0.6) & (clipped < 0.85) & ~_repeats(fine)
    if whole:  # a hot pixel has a white spectrum too
        live &= ~barred & (peak < 0.4)
    scattered = False
    if sample.missing is not None:
        holes = np.moveaxis(sample.missing, 3, 0).astype(np.float32)
        shares = cut(holes, sample.tile, 1)[0].pixels.mean(axis=2)
        scattered = bool(np.sum(shares == 0) < 0.2 * np.sum(shares < 0.8))
        live &= shares <= (np.median(shares[shares < 0.8]) + 0.2 if scattered else 0)
    limits = np.hstack([low[:, 0], high[:, 0]])
    return Analysis(
        scales, centres, scale, live, clipped, still, peak, limits, scattered
    )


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
