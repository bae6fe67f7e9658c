"""The base class of the wrappers: stabilise the noise, denoise, and invert."""

from collections.abc import Sequence
from dataclasses import field
from functools import partial
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from sklearn.base import BaseEstimator

from ..._arrays.axes import Axes, ChannelAxis
from ..._arrays.images import Image, Outline
from ..._arrays.missing import NanPolicy, as_floats, like
from ..._arrays.sampling import Samples, take_sample
from ..._arrays.types import ImageLike, Pixels, Window
from ..._arrays.values import cast, warn_of_rounding
from ..._estimator.base import IMAGE_SHAPE, ImageTransformer, snapshot, with_parameters
from ..._estimator.nested import configure, for_axes, parts_of
from ..._estimator.unchanged import warn_if_unchanged
from ..._run.job import Job
from ..._run.surveying import surveyed
from ..._run.tiling import Footprint
from ..._run.workers import Workers
from ..._support.warning import warn
from .._given import Hint, Sigma
from .._model import NoiseModel

#: A sensor's parameters for one image.
Sensor = TypeVar("Sensor")
#: What most wrappers leave.
WHITE_HINT = Hint(NoiseModel("white", np.ones(1)))
#: Their steps hold several arrays of float64, so their blocks are so much smaller.
_BULK = 4

_OTHER_NOISE = (
    "There is little noise of the kind that this sensor model expects. Try the "
    "denoiser alone (on the command line, with no --model)."
)
_ESTIMATOR = """\
estimator : transformer
    A denoiser, or a pipeline with one. Leave its ``sigma`` at None: the wrapper is
    told or finds the noise, and passes on what it leaves of it."""
_READING = f"""\
channel_axis, axes : optional
    As for the denoisers. By default, the estimator's.
{IMAGE_SHAPE}
nan_policy : {{"raise", "omit", "fill"}}, default="raise"
    As for the denoisers. With "raise", the estimator's holds."""


def _by_channel(values: np.ndarray, volumes: int) -> np.ndarray:
    """Give a series' volumes an axis of their own, before that of the channels."""
    return values.reshape(*values.shape[:3], volumes, -1) if volumes else values


@with_parameters
class Wrapper(ImageTransformer, Generic[Sensor]):
    """Base class. Its steps take float64 parts of an image, with NaN where missing."""

    estimator: BaseEstimator = field(kw_only=False)
    channel_axis: ChannelAxis = "auto"
    axes: str | None = None
    image_shape: Sequence[int] | None = None
    nan_policy: NanPolicy = "raise"

    #: How far `_forward` and `_backward` look.
    _halo: ClassVar[int] = 0
    _shared_docs: ClassVar = {"estimator": _ESTIMATOR, "reading": _READING}

    def _survey(self, outline: Outline, samples: Samples) -> Sensor:
        """Return the parameters of the noise: as given, or else estimated."""
        raise NotImplementedError

    def _forward(self, values: np.ndarray, sensor: Sensor) -> np.ndarray:
        """Return what the estimator is to denoise."""
        raise NotImplementedError

    def _backward(
        self, stable: np.ndarray, values: np.ndarray, sensor: Sensor
    ) -> np.ndarray:
        """Turn the estimator's result into that for ``values``."""
        raise NotImplementedError

    def _sigma(self) -> Sigma | Hint:
        """Return the noise that `_forward` leaves."""
        return WHITE_HINT

    def _within(self, sensor: Sensor, window: Window) -> Sensor:
        """Return the parameters for one window of the image."""
        return sensor

    def transform(self, X: ImageLike) -> Any:
        """Denoise one image, a batch or a list, keeping its form, dtype and scale."""
        self = snapshot(self)
        images, results = self._check(X), []
        if any(part.sigma is not None for part in inner_denoisers(self.estimator)):
            warn(
                f"{type(self).__name__} sets the sigma of its estimator. Leave that at "
                "None, and give the noise to the wrapper's own arguments."
            )
        footprint = Footprint(self._halo, bulk=_BULK)
        for image, sensor in surveyed(images, _take_samples, self._survey):
            stabilise = partial(self._stabilise_block, image.axes.volumes)
            invert = partial(self._invert_block, image.axes.volumes)
            job = Job(stabilise, footprint, like=np.empty((0,) * 4))
            stable = self._denoise(job.run(image.pixels, facts=sensor), image.axes)
            job = Job(invert, footprint)
            results.append(job.run(stable, image.pixels, facts=sensor))
            warn_if_unchanged(image.pixels, results[-1], _OTHER_NOISE)
        return images.pack(results)

    def _denoise(self, stable: Pixels, axes: Axes) -> Pixels:
        policies = (v for k, v in self.get_params().items() if k.endswith("nan_policy"))
        denoiser = for_axes(self.estimator, axes)
        configure(denoiser, nan_policy="fill" if "fill" in policies else "omit")
        for part in inner_denoisers(denoiser):
            sigma = self._sigma()
            if isinstance(sigma, Hint) and not isinstance(part, ImageTransformer):
                sigma = sigma.noise.sigma.item()  # other libraries take only a number
            part.set_params(sigma=sigma)
        return axes.to_inner(denoiser.fit_transform(axes.restore(stable)))

    def _stabilise_block(
        self,
        volumes: int,
        block: np.ndarray,
        window: Window,
        sensor: Sensor,
        workers: Workers,
    ) -> np.ndarray:
        values = _by_channel(as_floats(block), volumes)
        return self._forward(values, self._within(sensor, window)).reshape(block.shape)

    def _invert_block(
        self,
        volumes: int,
        stable: np.ndarray,
        block: np.ndarray,
        window: Window,
        sensor: Sensor,
        workers: Workers,
    ) -> np.ndarray:
        values, stable = (_by_channel(x, volumes) for x in (as_floats(block), stable))
        sensor = self._within(sensor, window)
        result = self._backward(stable, values, sensor).reshape(block.shape)
        absent = ~np.isfinite(result)
        result = np.where(absent, 0, result)
        warn_of_rounding(result, block.dtype)
        # What the estimator has left alone must not be moved by the way there and back.
        # Going there again spares holding a copy of the whole image.
        alone = (stable == self._forward(values, sensor)) & ~np.isnan(values)
        result = cast(result, block.dtype)
        np.copyto(result, np.ma.getdata(block), where=alone.reshape(block.shape))
        return like(block, result, absent)


def _take_samples(image: Image) -> Samples:
    return Samples(take_sample(image.pixels))


def inner_denoisers(estimator: BaseEstimator) -> list[BaseEstimator]:
    """Return the parts whose ``sigma`` a wrapper sets: not those of another wrapper."""
    parts, params = parts_of(estimator), estimator.get_params()
    wrapped = tuple(
        f"{k}estimator__" for k, v in parts.items() if isinstance(v, Wrapper)
    )
    return [
        part
        for prefix, part in parts.items()
        if f"{prefix}sigma" in params
        and (not prefix or f"{prefix}noise_scale" in params)
        and not prefix.startswith(wrapped)
    ]
