"""The bands of frequency in which the spectrum of noise is described."""

from functools import cache

import numpy as np
from scipy.fft import dct

#: The side of a block, and the number of sizes: full, half and quarter.
SIDE, SCALES = 8, 3
#: Rings of a block's DCT, by radius. A radius of 8 is half a cycle a pixel.
_EDGES = 1.2, 2.1, 3.1, 4.2, 5.3, 6.5, 7.7, 10
BANDS = len(_EDGES) - 1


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
def analysis_basis(height: int, width: int) -> np.ndarray:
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
    gains = np.square(analysis_basis(SIDE, SIDE)).sum(axis=0)
    return (members / (gains @ members)).astype(np.float32)


def band_frequencies() -> np.ndarray:
    """Return the middle of each band, in cycles a pixel."""
    members = _rings() > 0
    return np.sort(_radii(SIDE, SIDE)) @ members / members.sum(axis=0) / (2 * SIDE)


def band_shares() -> np.ndarray:
    """Return each band's share of the frequencies."""
    counts = np.count_nonzero(_rings(), axis=0)
    return counts / counts.sum()


def variance_and_peak(spectrum: np.ndarray | None, scale: int) -> tuple[float, float]:
    """Return the luma's variance at one size, and its spectrum's peak over that.

    Both are one for white noise, which has no `NoiseModel.spectrum`.
    """
    if spectrum is None:
        return 1.0, 1.0
    energies = np.square(spectrum[0, scale]) + np.finfo(np.float32).eps
    variance = float(energies @ band_shares())
    return variance, float(energies.max()) / variance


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
