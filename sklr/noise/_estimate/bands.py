"""Estimating each band's noise by regression on the other bands."""

import numpy as np
from scipy.special import gammainc

from ..._arrays.axes import MANY_BANDS
from ..._arrays.sampling import Sample

#: About how many pixels the bands' covariance is taken from.
MAX_PIXELS = 20_000
#: A component of the bands holds signal if it has this many times the noise's energy.
_MIN_SIGNAL_ENERGY = 2
#: Outliers lie beyond this many deviations.
_OUTLIER_DEVIATIONS = 2.5
#: Keeps the regression solvable when bands are copies of each other, or empty.
_RIDGE = 1e-6
#: Bands share their noise if the weakest quarter of their components has under this
#: share of the next quarter's energy.
_MIN_FLOOR_RATIO = 0.15
#: Bands show one scene if their first component has this share of their variance.
_MIN_SCENE_SHARE = 0.7
#: A band with noise has this many times as many varying 2 x 2 cells as constant ones.
#: With fewer, it is a map of labels.
_MIN_NOISY_CELL_RATIO = 3


def share_their_noise(eigenvalues: np.ndarray) -> bool:
    """Tell from their covariance whether bands were smoothed along the spectrum.

    Noise of their own would give its weakest components a floor.
    """
    weakest, weak, *_ = np.array_split(np.sort(eigenvalues), 4)
    return bool(weakest.mean() < _MIN_FLOOR_RATIO * weak.mean())


def show_one_scene(sample: Sample) -> bool:
    """Tell whether one principal component holds most of the bands' variance."""
    values = sample.pixels.reshape(-1, sample.pixels.shape[3])
    values = values[:: len(values) // MAX_PIXELS + 1].astype(float)
    energies = np.linalg.eigvalsh(np.cov(values, rowvar=False))
    return bool(energies[-1] > _MIN_SCENE_SHARE * energies.sum())


def _deviations(values: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """Return the deviation of each column, with its outliers left out."""
    squares = np.where(counted, np.square(values), 0)
    variances = squares.sum(axis=0) / np.maximum(counted.sum(axis=0), 1)
    # The share of a normal variance that is left without them.
    left = gammainc(3 / 2, _OUTLIER_DEVIATIONS**2 / 2) / gammainc(
        1 / 2, _OUTLIER_DEVIATIONS**2 / 2
    )
    for _ in range(3):
        inside = counted & (squares <= _OUTLIER_DEVIATIONS**2 * variances)
        variances = np.sum(squares, 0, where=inside) / np.maximum(inside.sum(axis=0), 1)
        variances /= left
    return np.sqrt(variances, dtype=float)


def band_levels(sample: Sample) -> np.ndarray | None:
    """Return the level of white noise in each band, or None if pixels are too few.

    The finest detail of a band holds noise and texture. What a regression on the other
    bands leaves of it holds no shared texture. The lower of the two is taken, unless
    the bands share their noise.
    """
    pixels, bands = sample.pixels, sample.pixels.shape[3]
    rows, columns = (n - n % 2 for n in pixels.shape[1:3])
    step = 2 * max(round((len(pixels) * rows * columns / 4 / MAX_PIXELS) ** 0.5), 1)

    def corners(values: np.ndarray) -> list[np.ndarray]:
        quads = (values[:, y:rows:step, x:columns:step] for y, x in np.ndindex(2, 2))
        return [quad.reshape(-1, bands) for quad in quads]

    a, b, c, d = corners(pixels)
    if len(a) < 100:
        return None
    detail = np.subtract(a, b, dtype=float) - c + d
    counted = (a != b) | (a != c) | (a != d)
    if sample.missing is not None:
        counted &= ~np.logical_or.reduce(corners(sample.missing))
    scale = np.abs(detail).mean(axis=0) + np.finfo(float).tiny
    detail = np.where(counted, detail / scale, 0).astype(np.float32)
    levels = _deviations(detail, counted)
    gram = (detail.T @ detail).astype(float)
    live = gram[np.ix_(levels > 0, levels > 0)]
    shared = len(live) >= MANY_BANDS and share_their_noise(np.linalg.eigvalsh(live))
    if len(detail) > 3 * bands and not shared:
        inverse = np.linalg.inv(gram + np.diag(_RIDGE * (gram.diagonal() + 1)))
        left = detail @ (inverse / inverse.diagonal()).astype(np.float32)
        rests = _deviations(left, counted) / np.sqrt(1 - bands / len(detail))
        # The others' noise leaks into a band as far as it lies along the signal.
        units = np.where(rests, rests, np.inf) * np.sqrt(len(detail))
        energies, axes = np.linalg.eigh(gram / np.outer(units, units))
        own_share = axes**2 @ (
            _MIN_SIGNAL_ENERGY / np.maximum(energies, _MIN_SIGNAL_ENERGY)
        )
        levels = np.minimum(levels, rests * np.sqrt(own_share))
    # Apart from one background, only labels have many cells that are exactly constant.
    plateaus = np.where((a == b) & (a == c) & (a == d), a, np.nan).T
    others = [
        np.sort(np.unique(p[~np.isnan(p)], return_counts=True)[1])[:-1].sum()
        for p in plateaus
    ]
    noisy = counted.sum(axis=0) > np.maximum(
        len(a) / 20, _MIN_NOISY_CELL_RATIO * np.array(others)
    )
    return np.where(noisy, levels * scale / 2, 0)
