"""Scores of results against clean images, on scikit-image's measures."""

import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from skimage import metrics

from .._arrays.images import Images, Reading, computed
from .._arrays.missing import as_floats
from .._arrays.types import ImageLike

Measure = Callable[[np.ndarray, np.ndarray, float], float]

#: Scores stop here, as one infinite PSNR would decide any mean and any search.
MAX_SCORE = 100.0
#: The side of SSIM's window.
SSIM_SIDE = 11


def peak_snr(clean: np.ndarray, result: np.ndarray, data_range: float) -> float:
    known = ~np.isnan(clean + result)
    if not known.any():
        raise ValueError("There is nothing to score: all the pixels are missing.")
    with np.errstate(divide="ignore"):
        return 10 * np.log10(data_range**2 / np.mean((clean - result)[known] ** 2))


def psnr_score(clean: np.ndarray, result: np.ndarray, data_range: float) -> float:
    return min(peak_snr(clean, result, data_range), MAX_SCORE)


def similarity(clean: np.ndarray, result: np.ndarray, data_range: float) -> float:
    """Average SSIM over planes and channels, where its window has all its pixels."""
    if min(clean.shape[1:3]) < SSIM_SIDE:
        raise ValueError(f"SSIM needs at least 11 x 11 pixels, not {clean.shape[1:3]}.")
    means, weights = [], []
    for pair in zip(clean, result, strict=True):
        _, full = metrics.structural_similarity(
            *pair,
            data_range=data_range,
            channel_axis=2,
            gaussian_weights=True,
            sigma=1.5,
            use_sample_covariance=False,
            full=True,
        )
        means.append(np.nansum(full[5:-5, 5:-5]))
        weights.append(np.isfinite(full[5:-5, 5:-5]).sum())
    if not sum(weights):
        raise ValueError("SSIM needs 11 x 11 pixels of which none is missing.")
    return sum(means) / sum(weights)


def dtype_range(images: list[np.ndarray]) -> float | None:
    """Return the range of the dtype, if all the images are 8-bit or all are 16-bit."""
    dtypes = {(image.dtype.kind in "iu", image.dtype.itemsize) for image in images}
    if dtypes in ({(True, 1)}, {(True, 2)}):
        return 256.0 ** images[0].dtype.itemsize - 1
    return None


def resolve_range(images: list[np.ndarray], data_range: float | None) -> float:
    """Return the given range, that of an 8- or 16-bit dtype, or an announced guess."""
    if data_range is not None:
        if not 0 < data_range < np.inf:
            raise ValueError(f"data_range must be positive, not {data_range}.")
        return float(data_range)
    if known := dtype_range(images):
        return known
    present = [np.ma.masked_invalid(computed(image)).compressed() for image in images]
    low = min(float(values.min(initial=np.inf)) for values in map(as_floats, present))
    high = max(float(values.max(initial=-np.inf)) for values in map(as_floats, present))
    usual = (top for top in (1.0, 255.0) if low >= 0 and top / 16 <= high <= top)
    guess = next(usual, high - low or 1.0)
    warnings.warn(
        f"The range of these {images[0].dtype} images is unknown; assuming "
        f"data_range={guess:g}. Pass data_range to choose it.",
        stacklevel=4,
    )
    return guess


def mean_quality(
    measure: Measure,
    clean: ImageLike | None,
    result: ImageLike,
    data_range: float | None,
    reading: Reading,
    weights: ArrayLike | None = None,
) -> float:
    """Average a measure over images, comparing the values that both have."""
    if clean is None:
        raise ValueError(
            "This score needs the clean images as y. Without them, use "
            "sklr.metrics.sure_scorer."
        )
    references = Images(clean, reading)
    matched = references.pair_with(Images(result, reading))
    peak = resolve_range(references.pixels, data_range)
    pairs = ((as_floats(computed(x)) for x in pair) for pair in matched)
    if weights is not None and np.shape(weights) != (len(matched),):
        raise ValueError(
            f"sample_weight must have a number for each of the {len(matched)} image(s)."
        )
    shares = None if weights is None else np.asarray(weights, float)
    return float(np.average([measure(a, b, peak) for a, b in pairs], weights=shares))
