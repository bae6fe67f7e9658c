"""The frame of the wrappers: make the noise plain, denoise, and go back."""

from copy import copy
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from .._core.axes import Axes
from .._core.blockwise import blockwise
from .._core.estimator import ImageTransformer, for_axes
from .._core.images import is_lazy
from .._core.missing import as_floats, check_finite, find_missing, like
from .._core.parameters import NanPolicy
from .._core.sampling import Sample, summarise, take_sample
from .._core.values import cast, warn_of_rounding

_READING = """\
axes : str, optional
    A letter for each dimension, as for the denoisers. By default, the estimator's.
nan_policy : {"raise", "omit", "fill"}, default="raise"
    As for the denoisers. With "raise", the estimator's holds."""


@dataclass(eq=False, repr=False)
class Wrapper(ImageTransformer):
    """Base class. Its steps take float64 parts of an image, with NaN where missing."""

    estimator: Any
    _: KW_ONLY
    axes: str | None = None
    nan_policy: NanPolicy = "raise"

    #: How far `_forward` and `_backward` look.
    _halo: ClassVar[int] = 0
    _shared_docs: ClassVar = {"reading": _READING}

    def _find(self, sample: Sample, dtype: np.dtype) -> Any:
        """Return the parameters of the noise: as given, or else estimated."""

    def _forward(self, values: np.ndarray, found: Any) -> np.ndarray:
        """Return what the estimator is to denoise."""
        return values

    def _backward(self, stable: np.ndarray, values: np.ndarray, found: Any) -> Any:
        """Turn the estimator's result into that for ``values``."""
        return stable

    def _sigma(self) -> Any:
        """Return the noise that `_forward` leaves."""
        return 1.0

    def _denoise(self, stable: Any, axes: Axes, nan_policy: str) -> Any:
        denoiser = for_axes(self.estimator, axes, nan_policy)
        if "sigma" in denoiser.get_params():
            denoiser.set_params(sigma=self._sigma())
        return axes.own.split(denoiser.fit_transform(axes.restore(stable)))[0]

    def _there(self, strict: bool, part: np.ndarray, found: Any) -> np.ndarray:
        if strict:
            check_finite(part, lambda position: f"{tuple(position)} in a chunk")
        return self._forward(as_floats(part), found)

    def _back(self, stable: np.ndarray, part: np.ndarray, found: Any) -> np.ndarray:
        result = self._backward(stable, as_floats(part), found)
        absent = find_missing(result)
        result = result if absent is None else np.where(absent, 0, result)
        warn_of_rounding(result, part.dtype)
        return like(part, cast(result, part.dtype), absent)

    def transform(self, X: Any) -> Any:
        """Denoise one image, a batch or a list, keeping its form, dtype and scale."""
        self = copy(self)  # later changes to the settings must not reach a lazy result
        images, results = self._check(X), []
        policy = images.reading.nan_policy
        for image, axes in zip(images.items, images.layouts, strict=True):
            found = summarise(
                partial(self._find, dtype=image.dtype), take_sample(image)
            )
            there = partial(self._there, policy == "raise" and is_lazy(image))
            stable = blockwise(there, [image], found, np.empty(0), self._halo)
            stable = self._denoise(stable, axes, "fill" if policy == "fill" else "omit")
            results.append(
                blockwise(self._back, [stable, image], found, image, self._halo)
            )
        return images.pack(results)
