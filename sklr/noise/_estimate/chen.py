"""The estimate of Chen, Zhu and Heng (ICCV 2015), which the low-rank papers use."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

#: The side of the patches in their paper.
_PATCH_SIZE = 8
#: The distance between patches in their script.
_STRIDE = 3
#: Rows of patches that are copied at a time, to bound memory.
_ROWS_AT_ONCE = 16


def chen_sigmas(pixels: np.ndarray, patch_size: int = _PATCH_SIZE) -> np.ndarray:
    """Estimate white noise in each channel of ``[plane][row][column][channel]``."""
    channels = np.moveaxis(pixels, 3, 0)
    return np.array([_sigma(planes, patch_size) for planes in channels])


def _sigma(planes: np.ndarray, patch_size: int) -> float:
    """Estimate the noise of one channel. One with no data, as alpha is, has none.

    The covariance of patches has a few large eigenvalues from the picture, and many
    from the noise, which lie evenly about its variance. So the largest are dropped
    until the mean of the others is also their median.
    """
    if np.isnan(planes).all():
        return 0.0
    eigenvalues = np.linalg.eigvalsh(_patch_covariance(planes, patch_size))
    for count in range(len(eigenvalues), 0, -1):
        smallest = eigenvalues[:count]
        variance = smallest.mean()
        if np.sum(smallest > variance) == np.sum(smallest < variance):
            break
    return float(np.sqrt(max(variance, 0)))


def _patch_covariance(planes: np.ndarray, patch_size: int) -> np.ndarray:
    """Return the covariance of the patches that hold no NaN."""
    size = patch_size**2
    products, sums, count = np.zeros((size, size)), np.zeros(size), 0
    centre = np.nanmean(planes, dtype=float)  # so that a large offset loses no digits
    for plane in planes if min(planes.shape[1:]) >= patch_size else ():
        windows = sliding_window_view(plane - centre, (patch_size, patch_size))
        windows = windows[::_STRIDE, ::_STRIDE]
        for top in range(0, len(windows), _ROWS_AT_ONCE):
            patches = windows[top : top + _ROWS_AT_ONCE].reshape(-1, size)
            patches = patches[np.isfinite(patches).all(axis=1)]
            products += patches.T @ patches
            sums += patches.sum(axis=0)
            count += len(patches)
    if count <= size:
        raise ValueError(
            f"Chen's estimate needs more than {size} patches of {patch_size} x "
            f"{patch_size} pixels, and the image has {count}."
        )
    return products / count - np.outer(sums, sums) / count**2
