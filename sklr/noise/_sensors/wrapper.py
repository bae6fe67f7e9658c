"""The frame of the wrappers: make the noise plain, denoise, and go back."""

import warnings
from copy import copy
from dataclasses import field
from functools import partial
from typing import Any, ClassVar

import numpy as np

from ..._core.axes import Axes, ChannelAxis
from ..._core.estimator import ImageTransformer, for_axes, with_parameters
from ..._core.job import Job, surveyed
from ..._core.missing import as_floats, like
from ..._core.parameters import NanPolicy
from ..._core.sampling import Sample
from ..._core.tiling import Footprint, Window
from ..._core.values import cast, warn_of_rounding

_ESTIMATOR = """\
estimator : transformer
    A denoiser, or a pipeline with one. Leave its ``sigma`` at None: the wrapper is
    told or finds the noise, and passes on what it leaves of it."""
_READING = """\
channel_axis, axes : optional
    As for the denoisers. By default, the estimator's.
nan_policy : {"raise", "omit", "fill"}, default="raise"
    As for the denoisers. With "raise", the estimator's holds."""


def _by_channel(values: np.ndarray, volumes: int) -> np.ndarray:
    """Give a series' volumes an axis of their own, before that of the channels."""
    return values.reshape(*values.shape[:3], volumes, -1) if volumes else values


@with_parameters
class Wrapper(ImageTransformer):
    """Base class. Its steps take float64 parts of an image, with NaN where missing."""

    estimator: Any = field(kw_only=False)
    channel_axis: ChannelAxis = "auto"
    axes: str | None = None
    nan_policy: NanPolicy = "raise"

    #: How far `_forward` and `_backward` look.
    _halo: ClassVar[int] = 0
    _shared_docs: ClassVar = {"estimator": _ESTIMATOR, "reading": _READING}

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

    def _inner_sigmas(self) -> dict[str, Any]:
        """Return each ``sigma`` that is ours to set, and not an inner wrapper's."""
        params = self.estimator.get_params()
        owners = {"": self.estimator} | {f"{k}__": v for k, v in params.items()}
        hidden = tuple(
            f"{k}estimator__" for k, v in owners.items() if isinstance(v, Wrapper)
        )
        denoisers = (k for k in owners if not k or f"{k}noise_scale" in params)
        names = (f"{k}sigma" for k in denoisers if not k.startswith(hidden))
        return {name: params[name] for name in names if name in params}

    def _denoise(self, stable: Any, axes: Axes, nan_policy: str) -> Any:
        denoiser = for_axes(self.estimator, axes, nan_policy)
        denoiser.set_params(**dict.fromkeys(self._inner_sigmas(), self._sigma()))
        return axes.own.split(denoiser.fit_transform(axes.restore(stable)))[0]

    def _survey(
        self,
        layouts: list[Axes],
        number: int,
        shape: Any,
        dtype: np.dtype,
        sample: Sample,
    ) -> Any:
        volumes = layouts[number].volumes
        return self._find(sample.by_volume(volumes) if volumes else sample, dtype)

    def _within(self, found: Any, window: Window) -> Any:
        """Return the parameters for one window of the image."""
        return found

    def _there(
        self, volumes: int, part: Any, window: Window, found: Any, workers: Any
    ) -> Any:
        stable = self._forward(
            _by_channel(as_floats(part), volumes), self._within(found, window)
        )
        return stable.reshape(part.shape)

    def _back(
        self,
        volumes: int,
        stable: Any,
        part: Any,
        window: Window,
        found: Any,
        workers: Any,
    ) -> Any:
        values, found = as_floats(part), self._within(found, window)
        result = self._backward(
            _by_channel(stable, volumes), _by_channel(values, volumes), found
        )
        result = result.reshape(part.shape)
        # What the estimator has left alone must not be moved by the way there and back.
        # Going there again spares holding a copy of the whole image.
        absent = ~np.isfinite(result)
        alone = stable == self._forward(_by_channel(values, volumes), found).reshape(
            part.shape
        )
        result = np.where(absent, 0, result)
        warn_of_rounding(result, part.dtype)
        result = np.where(
            alone & ~np.isnan(values), np.ma.getdata(part), cast(result, part.dtype)
        )
        return like(part, result.astype(part.dtype, copy=False), absent)

    def transform(self, X: Any) -> Any:
        """Denoise one image, a batch or a list, keeping its form, dtype and scale."""
        self = copy(self)  # later changes to the settings must not reach a lazy result
        images, results = self._check(X), list[Any]()
        if any(sigma is not None for sigma in self._inner_sigmas().values()):
            warnings.warn(
                f"{type(self).__name__} sets the sigma of its estimator. Leave that at "
                "None, and give the noise to the wrapper's own arguments.",
                stacklevel=2,
            )
        policies = (v for k, v in self.get_params().items() if k.endswith("nan_policy"))
        policy = "fill" if "fill" in policies else "omit"
        for image, found in surveyed(images, partial(self._survey, images.layouts)):
            axes = images.layouts[len(results)]
            there = Job(
                partial(self._there, axes.volumes), Footprint(self._halo, bulk=4)
            )
            back = there._replace(task=partial(self._back, axes.volumes))
            stable = there.run(image, facts=found, like=np.empty((0,) * 4))
            stable = self._denoise(stable, axes, policy)
            results.append(back.run(stable, image, facts=found, like=image))
        return images.pack(results)
