"""Power spectral densities (PSDs), which are in the order of the FFT."""

import numpy as np
from scipy import fft

from .._arrays.types import Shape
from ._frequencies import SCALES, SIDE, band_members, dct_basis


def _autocovariance(psd: np.ndarray, reach: Shape) -> np.ndarray:
    """Return it for lags from ``-reach`` to ``reach``; zero beyond those of the PSD."""
    covariance = fft.ifft2(psd).real
    for axis, most in zip((-2, -1), reach, strict=True):
        lags, length = np.arange(-most, most + 1), psd.shape[axis]
        # The lag of half an even length stands for both of its signs.
        shares = np.clip(length / 2 - np.abs(lags) + 0.5, 0, 1)
        covariance = np.moveaxis(covariance, axis, -1)[..., lags % length] * shares
        covariance = np.moveaxis(covariance, -1, axis)
    return covariance


def variances_in(psd: np.ndarray, shape: Shape) -> np.ndarray:
    """Return the noise's variance at each frequency of the real FFT of a frame.

    That is the PSD, blurred by the leakage that the frame's edges cause.
    """
    reach = tuple(
        min(n - 1, m // 2) for n, m in zip(shape, psd.shape[-2:], strict=True)
    )
    covariance, lags = (
        _autocovariance(psd, reach),
        [np.arange(-n, n + 1) for n in reach],
    )
    covariance *= np.outer(
        *(1 - np.abs(x) / n for x, n in zip(lags, shape, strict=True))
    )
    folded = np.zeros((*psd.shape[:-2], *shape), np.float32)
    rows, columns = (x % n for x, n in zip(lags, shape, strict=True))
    np.add.at(folded, (..., rows[:, None], columns), covariance.astype(np.float32))  # type: ignore[arg-type]
    return fft.rfft2(folded).real.clip(0)


def block_amplitudes(psd: np.ndarray) -> np.ndarray:
    """Return ``[luma or chroma][size][row][column]`` for the DCT of a block."""
    tables = []
    for scale in range(SCALES):
        basis = dct_basis(SIDE).repeat(2**scale, axis=1) / 2 ** (scale / 2)
        overlaps = np.array([np.correlate(wave, wave, "full") for wave in basis])
        covariance = _autocovariance(psd, (basis.shape[1] - 1,) * 2)
        tables.append(overlaps @ covariance @ overlaps.T)
    return np.sqrt(np.stack(tables, axis=1).clip(1e-8))


def looks_like_psd(values: np.ndarray) -> bool:
    """Tell whether a supposed map of levels has a PSD's symmetry and peaks."""
    if values.ndim != 2 or min(values.shape) < SIDE:
        return False
    opposite = np.roll(values[::-1, ::-1], 1, axis=(0, 1))
    is_symmetric = np.allclose(values, opposite, 0, 1e-4 * values.max())
    return bool(is_symmetric and values.max() > 5 * values.mean())


def psd_of_blocks(bands: np.ndarray, directions: np.ndarray | float) -> np.ndarray:
    """Return a coarse PSD for the amplitudes of a block, by band and by direction."""
    amplitudes = (bands @ band_members().T).reshape(-1, SIDE, SIDE)
    amplitudes[:, :2, :2] = bands[:, :1, None]  # the lowest are in no band
    # The DCT of a block has the frequencies of an FFT of twice its side.
    folded = np.minimum(np.abs(fft.fftfreq(2 * SIDE, 1 / (2 * SIDE))), SIDE - 1).astype(
        int
    )
    return np.square(amplitudes * directions)[:, folded[:, None], folded]
