"""Measuring noise where there is nothing else: in a dark frame or an empty area."""

import numpy as np
from scipy import fft, special
from scipy.ndimage import uniform_filter

from .._arrays.axes import ChannelAxis
from .._arrays.images import Images, Reading, computed
from .._arrays.missing import as_floats
from .._arrays.sampling import spread
from .._arrays.types import ImageLike, Pixels
from .._arrays.values import MEDIAN_MAGNITUDE
from .._run.tiling import grid
from ._frequencies import SIDE, dct_basis
from ._model import NoiseModel, model_of_psd

#: The side of the tiles whose spectra are averaged, and so of the PSD.
_TILE = 256
#: The most tiles that are read.
_MAX_TILES = 32
#: The share of a tile that is tapered, so that strong frequencies do not leak.
_TAPERED_SHARE = 0.3
#: Values beyond this many deviations are hot pixels or cosmic rays.
_OUTLIER_DEVIATIONS = 7
#: They are fewer than this share of the pixels.
_MAX_OUTLIER_SHARE = 0.01
#: A part of the cepstrum is kept if it has this many times the energy of chance.
_MIN_CEPSTRUM_ENERGY = 4
#: Pure noise shows a false line in about one measurement of this many.
_FALSE_ALARM_PERIOD = 1000
#: Channels are independent if luma and chroma have one variance, within this share.
_VARIANCE_TOLERANCE = 0.15
#: On a small area, within this many deviations of what chance gives.
_CHANCE_DEVIATIONS = 3.3


def _tukey_window(length: int) -> np.ndarray:
    """Return a window with cosine ends. `scipy.signal` would be slow to import."""
    places = np.arange(1, length + 1) / (length + 1)
    rise = np.minimum(places, 1 - places) / (_TAPERED_SHARE / 2)
    return np.sin(np.minimum(rise, 1) * np.pi / 2) ** 2


def _tiles(images: list[Pixels]) -> np.ndarray:
    """Return ``[channel][tile][row][column]``, with NaN where pixels are missing."""
    depth, *frame, _ = images[0].shape
    height, width = (min(n, _TILE) for n in frame)
    rows, columns = (grid(n, min(n, _TILE), _TILE) for n in frame)
    counts = len(images), depth, len(rows), len(columns)
    i, z, y, x = np.unravel_index(spread(int(np.prod(counts)), _MAX_TILES), counts)
    tiles = [
        as_floats(computed(images[k][plane, top : top + height, left : left + width]))
        for k, plane, top, left in zip(i, z, rows[y], columns[x], strict=True)
    ]
    return np.moveaxis(np.array(tiles), 3, 0)


def _detrended(tile: np.ndarray) -> np.ndarray:
    """Take a plane and the outliers off a tile, and set its missing pixels to zero."""
    known, noise = np.isfinite(tile), np.zeros_like(tile)
    if known.any() and np.ptp(values := tile[known]):
        terms = np.column_stack([np.argwhere(known), np.ones(len(values))])
        for _ in range(2):  # the second plane is not tilted by the outliers
            values -= terms @ np.linalg.lstsq(terms, values, rcond=None)[0]
            values -= np.median(values)
            # Rare counts have a median deviation near zero, and are no outliers.
            deviation = np.median(np.abs(values)) / MEDIAN_MAGNITUDE
            if (
                np.mean(np.abs(values) > _OUTLIER_DEVIATIONS * deviation)
                < _MAX_OUTLIER_SHARE
            ):
                values = values.clip(
                    -_OUTLIER_DEVIATIONS * deviation, _OUTLIER_DEVIATIONS * deviation
                )
        noise[known] = values - values.mean()
    return noise


def _smoothed(periodogram: np.ndarray, count: int, leakage: float) -> np.ndarray:
    """Keep only what is not chance in the mean of ``count`` periodograms.

    That is judged in the cepstrum, where chance has one level (Stoica and Sandgren,
    2006). Sharp lines, which a logarithm would flatten, are put back.
    """
    periodogram = periodogram + 1e-9 * periodogram.mean() + 1e-30
    cepstrum = fft.ifft2(np.log(periodogram)).real
    chance = leakage * special.polygamma(1, count) / periodogram.size
    limit = 2 * np.log(_FALSE_ALARM_PERIOD * cepstrum.size)
    cepstrum[0, 0] = 0
    near = uniform_filter(cepstrum**2, 5, mode="wrap")
    energy = np.where(cepstrum**2 > limit * chance, cepstrum**2, near)
    cepstrum *= np.where(
        energy > _MIN_CEPSTRUM_ENERGY * chance, 1 - chance / (energy + 1e-30), 0
    )
    smooth = np.exp(fft.fft2(cepstrum).real)
    smooth *= np.median(periodogram / smooth) * count / special.gammaincinv(count, 0.5)
    highest = (
        special.gammainccinv(count, 1 / (_FALSE_ALARM_PERIOD * smooth.size)) / count
    )
    psd = np.where(periodogram > highest * smooth, periodogram, smooth)
    return psd * (periodogram.mean() / psd.mean())


def measure_noise(
    noise_only: ImageLike,
    *,
    channel_axis: ChannelAxis = "auto",
    axes: str | None = None,
    nan_policy: str = "raise",
) -> NoiseModel:
    """Measure the level and the spectrum of noise, where there is nothing else.

    Nothing is guessed, so this overrules an estimate that has gone wrong. The noise
    must be as strong there as in the picture. Photon noise, which rises with the light,
    is not.

    Parameters
    ----------
    noise_only : array-like
        A dark frame, an empty area, or the difference of two shots over ``sqrt(2)``. It
        may have an even slope of brightness. Several frames are averaged.
    channel_axis, axes, nan_policy
        As in `estimate_noise`.

    Returns
    -------
    NoiseModel
        White if the pixels are independent; otherwise it has a ``psd``.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.ndimage import gaussian_filter
    >>> dark = np.random.default_rng(0).normal(100, 5, (128, 128))
    >>> measure_noise(dark).kind, measure_noise(gaussian_filter(dark, 1)).kind
    ('white', 'correlated')
    """
    images = Images(
        noise_only, Reading(channel_axis, axes, nan_policy), spare_alpha=True
    )
    pixels = images[0].pixels
    if any(other.shape != pixels.shape for other in images.pixels):
        raise ValueError("Several frames of noise must all have one shape.")
    if min(pixels.shape[1:3]) < SIDE:
        raise ValueError(
            f"Cannot measure noise on {pixels.shape[1]} x {pixels.shape[2]} pixels. "
            f"It needs {SIDE} x {SIDE}, and 64 x 64 or more for a good spectrum."
        )
    tiles = _tiles(images.pixels)
    counts = np.isfinite(tiles).sum(axis=(1, 2, 3))
    if not counts.any():
        raise ValueError("Noise cannot be measured, as all the pixels are missing.")
    noise = np.array([[_detrended(tile) for tile in channel] for channel in tiles])
    sigma = np.sqrt(np.square(noise).sum(axis=(1, 2, 3)) / np.maximum(counts, 1))
    if not sigma.any():
        return NoiseModel("white", sigma)

    noise = noise[sigma > 0] / sigma[sigma > 0, None, None, None]
    taper = np.outer(*map(_tukey_window, noise.shape[2:]))
    opponents = np.tensordot(dct_basis(len(noise)), noise, 1)
    periodograms = np.abs(fft.fft2(opponents * taper)) ** 2
    periodograms[..., 0, 0] = periodograms[..., [0, 1], [1, 0]].mean(axis=-1)
    periodograms /= periodograms.mean()
    leakage = np.mean(taper**4) / np.mean(taper**2) ** 2
    luma, chroma = periodograms[:1], periodograms[1:]
    by_chance = _CHANCE_DEVIATIONS * np.sqrt(3 * leakage / luma.size)
    tolerance = max(_VARIANCE_TOLERANCE, by_chance)
    is_independent = not chroma.size or abs(luma.mean() - chroma.mean()) < tolerance
    psd = [
        _smoothed(part.mean(axis=(0, 1)), len(part) * part.shape[1], leakage)
        for part in ([periodograms] if is_independent else [luma, chroma])
    ]
    if is_independent and np.allclose(psd[0], 1):
        return NoiseModel("white", sigma)
    return model_of_psd(sigma, np.array([psd[0], psd[-1]]))
