"""A lattice of small blocks that stands for the whole image, and their spectra."""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.fft import dct

from .._tiling import grid

SIDE = 8
_MOST_BLOCKS = 100**2
#: How many lattice steps apart two equal blocks still show a repeating pattern.
_PATTERN_REACH = 16


@cache
def dct_basis(height: int, width: int) -> np.ndarray:
    """Return the orthonormal 2-D DCT as a matrix on flattened patches."""
    down, across = (dct(np.eye(n), axis=0, norm="ortho") for n in (height, width))
    return np.kron(down, across).astype(np.float32)


@cache
def _analysis_basis(height: int, width: int) -> np.ndarray:
    """Return the DCT as columns in rising frequency, made blind to a plain slope."""
    places = np.indices((height, width)).reshape(2, -1)
    basis = dct_basis(height, width)[np.argsort(places.sum(axis=0), kind="stable")].T
    slopes = (places - places.mean(axis=1, keepdims=True)).T
    return (basis - slopes @ np.linalg.pinv(slopes) @ basis).astype(np.float32)


def take_sample(image: Any) -> Any:
    """Return blocks of a channels-last image as ``[row][y][column][x][channel]``.

    Their number is bounded whatever the image's size. Dask arrays stay lazy.
    """
    height, width, _ = image.shape
    step = max(SIDE // 2, math.ceil(math.sqrt(height * width / _MOST_BLOCKS)))
    picks = []
    for length in (height, width):
        side = min(SIDE, length)
        picks.append(grid(length - side + step, step, step)[:, None] + np.arange(side))
    mosaic = np.take(image[picks[0].ravel()], picks[1].ravel(), axis=1)
    return mosaic.reshape(*picks[0].shape, *picks[1].shape, -1)


class Blocks(NamedTuple):
    """The sample of one image, ready for statistics."""

    #: DCT coefficients over ``scale``, as ``[channel][block][frequency]``, from the
    #: lowest frequency to the highest.
    coefficients: np.ndarray
    #: Whether a block of a channel can show noise: ``[channel][block]``.
    live: np.ndarray
    #: Rows and columns of the lattice.
    lattice: tuple[int, int]
    scale: float

    @property
    def noisy(self) -> np.ndarray:
        """Whether a channel's live blocks are too many to be a graphic's corners."""
        count = self.live.shape[1]
        return self.live.sum(axis=1) >= max(0.02 * count, min(0.15 * count, 40))


def analyse(sample: np.ndarray) -> Blocks:
    """Transform a sample from `take_sample`."""
    rows, height, columns, width, channels = sample.shape
    pixels = np.ascontiguousarray(sample.transpose(4, 0, 2, 1, 3))
    pixels = pixels.reshape(channels, rows * columns, height * width)
    centred, shifted = np.empty(pixels.shape, np.float32), np.empty(pixels.shape[1:])
    low, high = pixels.min(axis=(1, 2)), pixels.max(axis=(1, 2))
    # The centre and scale ignore outliers, which would cost all else its precision.
    bottom, middle, top = np.quantile(
        pixels[..., -1].astype(float), [0.05, 0.5, 0.95], 1
    )
    scale = float((top - bottom).max() or (high.astype(float) - low).max()) or 1.0
    for c in range(channels):
        np.subtract(pixels[c], middle[c], out=shifted)
        np.divide(shifted, scale, out=shifted).clip(-1e7, 1e7, out=centred[c])
    by_row = centred.reshape(-1, min(rows, columns), height * width)  # small products
    coefficients = (by_row @ _analysis_basis(height, width)).reshape(centred.shape)

    live = np.empty(pixels.shape[:2], bool)
    for c in range(channels):
        clipped = ((pixels[c] == low[c]) | (pixels[c] == high[c])).mean(axis=1)
        moving = ~_stands_still(pixels[c].reshape(-1, height, width))
        moving &= ~_repeats(centred[c].reshape(rows, columns, -1)).ravel()
        moving &= ~_has_spike(centred[c])
        # Strong noise touches the limits everywhere, and must not exclude itself.
        allowed = np.quantile(clipped[moving], 0.25) if moving.any() else 0
        live[c] = moving & (clipped <= min(max(allowed, 0.05), 0.6))
    return Blocks(coefficients, live, (rows, columns), scale)


def _stands_still(blocks: np.ndarray) -> np.ndarray:
    """Find blocks that are partly constant: bars, masks, highlights and graphics."""
    across = blocks[:, :, 1:] == blocks[:, :, :-1]
    down = blocks[:, 1:] == blocks[:, :-1]
    count = len(blocks)
    equal = np.hstack([across.reshape(count, -1), down.reshape(count, -1)])
    still = equal.sum(axis=1) >= 0.6 * equal.shape[1]
    if min(blocks.shape[1:]) == SIDE:  # a constant edge: the block overlaps a bar
        for edge in (across[:, 0], across[:, -1], down[:, :, 0], down[:, :, -1]):
            still |= edge.all(axis=1)
    return still


def _has_spike(blocks: np.ndarray) -> np.ndarray:
    """Find blocks ``[block][pixel]`` with a hot pixel, whose spectrum is white too."""
    if blocks.shape[1] < SIDE**2:  # among fewer pixels, noise alone can stand out
        return np.zeros(len(blocks), bool)
    squares = np.square(blocks - blocks.mean(axis=1, keepdims=True))
    return squares.max(axis=1) > 0.4 * squares.sum(axis=1)


def _repeats(blocks: np.ndarray) -> np.ndarray:
    """Find blocks ``[row][column][pixel]`` that recur nearby, as noise never does."""
    weights = np.random.default_rng(0).integers(1, 2**62, blocks.shape[2], np.uint64)
    keys = np.einsum("rcp,p->rc", blocks.view(np.uint32), weights)
    found = np.zeros(keys.shape, bool)
    for k, f in ((keys, found), (keys.T, found.T)):
        for shift in range(1, _PATTERN_REACH + 1):
            same = k[shift:] == k[:-shift]
            f[shift:] |= same
            f[:-shift] |= same
    return found
