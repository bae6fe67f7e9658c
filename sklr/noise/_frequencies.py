"""The bands of frequency in which the spectrum of noise is described."""

from functools import cache

import numpy as np
from scipy.fft import dct

#: The side of a block.
SIDE = 8
#: The number of pyramid levels: full, half and quarter size.
SCALES = 3
#: Rings of a block's DCT, by radius. A radius of 8 is half a cycle a pixel.
_EDGES = 1.2, 2.1, 3.1, 4.2, 5.3, 6.5, 7.7, 10
BANDS = len(_EDGES) - 1
#: White noise that needs the same treatment is this much above the luma's low bands.
_WHITE_EQUIVALENT_RATIO = 1.4


@cache
def dct_basis(*sides: int) -> np.ndarray:
    """Return the orthonormal DCT as a matrix on flattened patches."""
    basis = np.ones((1, 1))
    for n in sides:
        basis = np.kron(basis, dct(np.eye(n), axis=0, norm="ortho"))
    return np.ascontiguousarray(basis, np.float32)


def block_dct(planes: np.ndarray) -> np.ndarray:
    """Return the DCT of the whole blocks in ``[...][row][column]``, on two new axes."""
    *others, rows, columns = (
        *planes.shape[:-2],
        *(n // SIDE for n in planes.shape[-2:]),
    )
    blocks = planes[..., : rows * SIDE, : columns * SIDE]
    blocks = blocks.reshape(*others, rows, SIDE, columns, SIDE).swapaxes(-3, -2)
    flat = product(blocks.reshape(*others, rows, columns, -1), dct_basis(SIDE, SIDE).T)
    return flat.reshape(blocks.shape)


def _radii() -> np.ndarray:
    return np.hypot(*np.indices((SIDE, SIDE))).ravel()


@cache
def band_members() -> np.ndarray:
    """Return ``[frequency][band]``: one where a frequency of the DCT is in a band."""
    bands = np.searchsorted(_EDGES, _radii()) - 1
    return (bands[:, None] == np.arange(BANDS)).astype(np.float32)


def in_bands(values: np.ndarray) -> np.ndarray:
    """Average the two axes of a block's DCT over each band."""
    flat = values.reshape(*values.shape[:-2], -1)
    return flat @ band_members() / band_members().sum(axis=0)


def relative_to_bands(amplitudes: np.ndarray) -> np.ndarray:
    """Divide amplitudes by the root mean square of their band.

    The three lowest frequencies are in none. They get those one step further out.
    """
    bands = np.sqrt(in_bands(amplitudes**2)) @ band_members().T
    bands = bands.reshape(amplitudes.shape)
    ratios = np.divide(amplitudes, bands, np.ones_like(bands), where=bands > 0)
    ratios[..., 0, 1], ratios[..., 1, 0] = ratios[..., 0, 2], ratios[..., 2, 0]
    return ratios


def band_frequencies() -> np.ndarray:
    """Return the middle of each band, in cycles a pixel."""
    return in_bands(_radii().reshape(SIDE, SIDE)) / (2 * SIDE)


def band_shares() -> np.ndarray:
    """Return each band's share of the frequencies. The first stands for all below."""
    counts = band_members().sum(axis=0, dtype=float)
    counts[0] += SIDE**2 - counts.sum()
    return counts / SIDE**2


def white_equivalent(amplitudes: np.ndarray) -> float:
    """Return the level of white noise that needs the same treatment as a spectrum."""
    return _WHITE_EQUIVALENT_RATIO * float(np.sqrt(np.mean(amplitudes[0, 0, :3] ** 2)))


def variance_and_peak(spectrum: np.ndarray | None, scale: int) -> tuple[float, float]:
    """Return the luma's variance at a pyramid level, and its spectrum's peak over that.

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
