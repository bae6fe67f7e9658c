"""Denoising the arrays of one file, and describing the noise that was found."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from sklearn.base import BaseEstimator, clone

from .._arrays.images import is_lazy
from .._arrays.missing import as_floats
from .._arrays.types import Pixels
from .._denoiser.base import Denoiser, noise_for
from .._estimator.base import images_for
from .._estimator.nested import reading_of
from .._estimator.unchanged import UnchangedWarning
from ..inverse import Deblur
from ..io import ImageFile
from ..io._page import Array, for_array, transformed
from ..noise._sensors.wrapper import inner_denoisers
from ._mask import within
from ._measured import MeasuredNoise
from ._report import silencing

#: Returns the settings that one array of a file needs, and what to say of them.
Fitting = Callable[[ImageFile, Array], tuple[dict[str, object], list[str]]]
#: About how many values show how much a sensor model has removed.
_COMPARED_VALUES = 100_000
_NO_NOISE = (
    "no noise was found, so the picture is unchanged. If you see some, try --noise "
    "correlated, or give its level with --sigma"
)


class Result(NamedTuple):
    image: ImageFile
    #: What was found in each of its arrays, and when the work on them began.
    found: list[str]
    start: float


def denoised(
    estimator: BaseEstimator,
    fitting: Fitting | None,
    mask: Array | None,
    measured: MeasuredNoise,
    image: ImageFile,
    sensor: str | None,
) -> Result:
    """Put each array of a file through the estimator, which has that sensor model."""
    start, found = time.perf_counter(), []

    def task(array: Array) -> np.ndarray:
        settings, remarks = fitting(image, array) if fitting else ({}, [])
        informed = clone(estimator).set_params(**settings)
        if noise := measured(array):  # which may lie outside the mask
            for part in inner_denoisers(informed):
                part.set_params(sigma=noise)

        def denoise(part: Array) -> np.ndarray:
            result, description = _denoise_array(informed, part, sensor)
            found.append("; ".join([description, *remarks]))
            return result

        return within(mask, array, denoise)

    pages = transformed(image.pages, reading_of(estimator).axes, task)
    return Result(replace(image, pages=pages), found, start)


def _denoise_array(
    estimator: BaseEstimator, array: Array, sensor: str | None
) -> tuple[np.ndarray, str]:
    """Return the result, and a description of the noise."""
    denoiser = for_array(estimator, array)
    axes = "" if array.axes in ("YX", "YXC") else f"axes {array.axes}, "
    if model := sensor or (array.mosaic and "bayer"):
        result, line = denoiser.fit_transform(array.values), f"{axes}{model} model"
        if not is_lazy(result):
            line += f", which removed noise of {_rms_change(array.values, result):.3g}"
        return result, line

    images = images_for(denoiser, array.values)
    told = [part for part in inner_denoisers(denoiser) if part.sigma is not None]
    noise = noise_for(told[0] if told else denoiser, images[0])
    # A deblurrer treats a given level otherwise than its own, and works without noise.
    is_deblurrer = isinstance(denoiser, Deblur)
    if images.single and getattr(estimator, "sigma", None) is None and not is_deblurrer:
        if isinstance(denoiser, Denoiser):  # which then need not estimate it again
            denoiser.set_params(sigma=noise)
        if not noise.sigma.any():
            with silencing(UnchangedWarning):  # as the description says it
                return denoiser.fit_transform(array.values), axes + _NO_NOISE
    return denoiser.fit_transform(array.values), f"{axes}{noise}"


def _rms_change(before: Pixels, after: np.ndarray) -> float:
    some = np.s_[:: after.size // _COMPARED_VALUES | 1]
    old, new = (as_floats(np.asanyarray(x).flat[some]) for x in (before, after))
    return float(np.sqrt(np.mean(np.nan_to_num(old - new) ** 2)))
