"""The contract of every denoiser: noise, dtypes, batches and blocks."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import fields
from functools import partial
from types import SimpleNamespace
from typing import Any, ClassVar, Self

import numpy as np

from .._core.axes import Axes, ChannelAxis
from .._core.estimator import ImageTransformer, with_parameters
from .._core.images import Images, computed
from .._core.job import Job, surveyed
from .._core.missing import find_missing
from .._core.parameters import Jobs, NanPolicy, NoiseKind, NotNegative, Whole
from .._core.sampling import Sample, take_overview, take_sample
from .._core.tiling import Footprint, Workers, whole
from ..noise._estimate import noise_of_image, noise_of_samples, samplers_for
from ..noise._model import Expected, NoiseModel, check_model, given_noises, sigma_values
from .block import denoise_block
from .scene import Scene
from .survey import Survey, Units, warn_of_units

#: Makes the model of an image's noise, unless that is to be estimated.
Given = Callable[[], NoiseModel] | None

_COMMON = """\
sigma : float, array-like, NoiseModel or None, default=None
    The standard deviation of the noise, in the image's own units: a number, one for
    each channel, or a map that has the shape (height, width) or broadcasts against the
    array. None estimates it for each image. Where it is zero, pixels stay as they are.
noise : {"auto", "white", "varying", "correlated"}, default="auto"
    The kind of noise. "auto" detects it if ``sigma`` is None.
noise_scale : float, default=1.0
    Multiplies the noise level, given or estimated. Raise it to smooth more.
channel_axis : int, "auto" or None, default="auto"
    With "auto", 2-D is grey, 3-D with a last axis of one to four is colour, and 4-D
    is a batch. An integer allows any number of bands, and None makes 3-D a stack
    of grey images.
axes : str, optional
    A letter for each dimension, in place of ``channel_axis``: Y and X, Z for depth, T
    for time, C for channels, N for unrelated images. `FastDtNFM` and `LowRankDenoiser`
    group patches across Z or T. `FastDtNFM` also takes a series of volumes whole.
    The papers' methods go plane by plane.
nan_policy : {"raise", "omit", "fill"}, default="raise"
    Whether NaN and infinity are an error, are ignored and kept, or are filled
    from similar patches. Masked pixels are ignored unless it is "fill".
n_jobs : int, default=None
    Threads. None uses all the cores that the process may use. The result does not
    depend on it.
verbose : bool, default=False
    Show a progress bar."""

_EXAMPLE = """\
Examples
--------
>>> from skimage.data import astronaut
>>> from sklr import {Name}
>>> from sklr.metrics import psnr
>>> from sklr.noise import add_noise
>>> clean = astronaut()[80:128, 180:228]
>>> noisy = add_noise(clean, 25, random_state=0)
>>> psnr(clean, {Name}().fit_transform(noisy)) > psnr(clean, noisy) + 4
True"""


@with_parameters
class Denoiser(ImageTransformer):
    """Base class. A method adds its fields, `_denoise` and `_footprint`."""

    sigma: Any = None
    noise: NoiseKind = "auto"
    noise_scale: NotNegative = 1.0
    channel_axis: ChannelAxis = "auto"
    axes: str | None = None
    nan_policy: NanPolicy = "raise"
    n_jobs: Jobs | None = None
    verbose: Whole = False

    _stacks: ClassVar[bool] = False
    #: Multiplies the level of correlated noise, to which methods respond differently.
    _camera_gain: ClassVar[float] = 0.7
    _shared_docs: ClassVar[dict[str, str]] = {"common": _COMMON, "example": _EXAMPLE}

    def _denoise(self, scene: Scene, workers: Workers) -> np.ndarray:
        """Return the denoised planes, leaving the scene as it is."""
        raise NotImplementedError

    def _footprint(self, shape: tuple[int, ...], axes: Axes) -> Footprint:
        """Return the context that a block needs, in an image of that shape."""
        raise NotImplementedError

    def _defaults(self, scene: Scene) -> dict[str, Any]:
        """Return the values of the fields that follow the noise when left at None."""
        return {}

    def _settings(self, scene: Scene) -> SimpleNamespace:
        """Return the fields, with those defaults filled in."""
        own = {field.name: getattr(self, field.name) for field in fields(self)}
        chosen = {name: value for name, value in own.items() if value is not None}
        return SimpleNamespace(**(own | self._defaults(scene) | chosen))

    def _check_settings(self) -> None:
        super()._check_settings()
        if isinstance(self.sigma, NoiseModel):
            check_model(self.sigma)
        elif self.sigma is not None:
            sigma_values(self.sigma)

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the settings and the images. Nothing is learnt; ``y`` is ignored."""
        _given(self, self._check(X))
        return self

    def transform(self, X: Any) -> Any:
        """Denoise.

        Parameters
        ----------
        X : array-like, PIL image, Dask array, DataArray, or list of these
            One image, a batch, or a list of images of any sizes.

        Returns
        -------
        ndarray, Dask array or list
            The same form, dtype and scale as ``X``. Integers are rounded and
            clipped, and floats are not clipped. A Dask array stays lazy.
        """
        # A copy, so that later changes to the settings do not reach a lazy result.
        self = copy(self)
        images, results = self._check(X), list[Any]()
        fill, protect = self.nan_policy == "fill", getattr(self, "protect", False)
        task = partial(denoise_block, self._denoise, fill, protect)
        find = partial(self._survey, _given(self, images), images.layouts)
        for image, survey in surveyed(images, find, self._samplers):
            footprint = self._footprint(image.shape, images.layouts[len(results)])
            job = Job(task, footprint, self.n_jobs, in_runs=self._series)
            count = "" if images.single else f" {len(results) + 1}/{len(images.items)}"
            label = type(self).__name__ + count if self.verbose else None
            results.append(job.run(image, facts=survey, like=image, label=label))
        return images.pack(results)

    def _sample(self, image: Any) -> Sample:
        return take_sample(image)

    def _samplers(self, axes: Axes) -> list[Callable[[Any], Sample]]:
        """Return those for the noise, and then perhaps one for filling holes."""
        blind = self.sigma is None or isinstance(self.sigma, Expected)
        samplers: list[Any] = (
            [*samplers_for(axes, self._sample)] if blind else [self._sample]
        )
        return [*samplers, take_overview] if self.nan_policy == "fill" else samplers

    def _survey(
        self,
        givens: Sequence[Given],
        layouts: Sequence[Axes],
        i: int,
        shape: Any,
        dtype: Any,
        *samples: Sample,
    ) -> Survey:
        overview = samples[-1] if self.nan_policy == "fill" else None
        samples, given = samples[:-1] if overview else samples, givens[i]
        if given is None or isinstance(self.sigma, Expected):
            expected = given() if given else None
            noise = noise_of_samples(samples, layouts[i], self.noise, dtype, expected)
        else:
            noise = given()
        if given and not isinstance(self.sigma, NoiseModel):
            warn_of_units(samples[0], dtype, noise.sigma)
        gain = self._camera_gain if noise.kind == "correlated" else 1
        survey = Survey.of(
            samples[0], shape, layouts[i], noise, self.noise_scale * gain
        )
        return survey._replace(noise_scale=self.noise_scale, overview=overview)

    def _whole_scene(self, X: Any) -> tuple[Scene, Units] | None:
        """Return a small first image as one scene; None if it has no noise."""
        images = self._check(X)
        image = computed(images.items[0])
        samples = (f(image).completed() for f in self._samplers(images.layouts[0]))
        known = _given(self, images), images.layouts
        survey = self._survey(*known, 0, image.shape, image.dtype, *samples)
        channels, missing = np.flatnonzero(survey.noise.sigma), find_missing(image)
        if not channels.size:
            return None
        pixels = np.nan_to_num(np.ma.getdata(image), posinf=0, neginf=0)
        holes = None if missing is None else np.moveaxis(missing[..., channels], 3, 0)
        return survey.scene(pixels, whole(image.shape), channels, holes)


def _given(denoiser: Denoiser, images: Images) -> Sequence[Given]:
    if denoiser.sigma is None:
        return [None] * len(images.items)
    return given_noises(denoiser.sigma, denoiser.noise, images)


def noise_for(estimator: Any, images: Images, index: int = 0) -> NoiseModel:
    """Return the noise that an image would be denoised for, before any scaling.

    For anything but a denoiser, that is the estimate.
    """
    image = images.items[index], images.layouts[index]
    if not isinstance(estimator, Denoiser):
        return noise_of_image(*image)
    if given := _given(estimator, images)[index]:
        return given()
    return noise_of_image(*image, estimator.noise, estimator._sample)  # noqa: SLF001


def settings_for(denoiser: Denoiser, X: Any) -> dict[str, Any]:
    """Return the parameters that a small image would be denoised with."""
    if prepared := denoiser._whole_scene(X):  # noqa: SLF001
        return vars(denoiser._settings(prepared[0]))  # noqa: SLF001
    return denoiser.get_params()
