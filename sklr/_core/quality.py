"""Scores of results against clean images, on scikit-image's measures."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from skimage import metrics

from .images import ChannelAxis, Images

Measure = Callable[[np.ndarray, np.ndarray, float], float]

#: Scores stop here, as one infinite PSNR would decide any mean and any search.
MAX_SCORE = 100.0


def peak_snr(clean: np.ndarray, result: np.ndarray, data_range: float) -> float:
    with np.errstate(divide="ignore"):
        return metrics.peak_signal_noise_ratio(clean, result, data_range=data_range)


def psnr_score(clean: np.ndarray, result: np.ndarray, data_range: float) -> float:
    return min(peak_snr(clean, result, data_range), MAX_SCORE)


def similarity(clean: np.ndarray, result: np.ndarray, data_range: float) -> float:
    if min(clean.shape[:2]) < 11:
        raise ValueError(f"SSIM needs at least 11 x 11 pixels, not {clean.shape[:2]}.")
    return metrics.structural_similarity(
        clean,
        result,
        data_range=data_range,
        channel_axis=2,
        gaussian_weights=True,
        sigma=1.5,
        use_sample_covariance=False,
    )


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
    low = min(float(image.min()) for image in images)
    high = max(float(image.max()) for image in images)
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
    clean: Any,
    result: Any,
    data_range: float | None,
    channel_axis: ChannelAxis,
) -> float:
    """Average a measure over images, comparing their values as they are."""
    if clean is None:
        raise ValueError(
            "This score needs the clean images as y. Without them, use "
            "sklr.metrics.sure_scorer."
        )
    references = Images(clean, channel_axis)
    matched = references.pair_with(Images(result, channel_axis))
    peak = resolve_range(references.items, data_range)
    scores = [
        measure(np.asarray(a, float), np.asarray(b, float), peak) for a, b in matched
    ]
    return float(np.mean(scores))
