"""The contract of every denoiser: noise, dtypes, batches and blocks."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import fields
from functools import partial
from types import SimpleNamespace
from typing import Any, ClassVar, Self

import numpy as np

from .._core.axes import ChannelAxis
from .._core.estimator import ImageTransformer, with_parameters
from .._core.images import Images, computed
from .._core.job import Job, surveyed
from .._core.missing import find_missing
from .._core.parameters import Jobs, NanPolicy, NoiseKind, NotNegative, Whole
from .._core.sampling import Sample, take_overview, take_sample
from .._core.tiling import Footprint, Workers, whole
from ..noise._estimate.picture import noise_of_image, noise_of_sample
from ..noise._model import NoiseModel, check_model, given_noises, sigma_values
from .block import denoise_block
from .scene import Scene
from .survey import Survey, Units, warn_of_units

#: Makes the model of an image's noise, unless that is to be estimated.
Given = Callable[[], NoiseModel] | None

_COMMON = """\
sigma : float, array-like, NoiseModel or None, default=None
    The noise level in the image's own units: a number, one for each channel, or a
    map of shape (height, width) or that broadcasts against the array. None estimates
    it for each image. Channels and pixels with zero are left as they are.
noise : {"auto", "white", "varying", "correlated"}, default="auto"
    The kind of noise. "auto" tells it from the image if ``sigma`` is None.
noise_scale : float, default=1.0
    Multiplies the noise level, given or estimated. Raise it to smooth more.
channel_axis : int, "auto" or None, default="auto"
    With "auto", 2-D is grey, 3-D with a last axis of one to four is colour, and 4-D
    is a batch. An integer allows any number of bands, and None makes 3-D a stack
    of grey images.
axes : str, optional
    A letter for each dimension, in place of ``channel_axis``: Y and X, Z for depth, T
    for time, C for channels, N for unrelated images. `FastDtNFM` and `LowRankDenoiser`
    group patches across Z or T. The papers' methods take them plane by plane.
nan_policy : {"raise", "omit", "fill"}, default="raise"
    Whether NaN and infinity are an error, are passed over and kept, or are filled
    from similar patches. Masked pixels are passed over unless it is "fill".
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

    def _footprint(self, deep: bool) -> Footprint:
        """Return the context that a block needs; ``deep`` says it has many planes."""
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
        find = partial(self._survey, _given(self, images))
        samplers = (take_sample, take_overview) if fill else (take_sample,)
        for image, survey in surveyed(images, find, samplers):
            job = Job(task, self._footprint(len(image) > 1), self.n_jobs)
            count = "" if images.single else f" {len(results) + 1}/{len(images.items)}"
            label = type(self).__name__ + count if self.verbose else None
            results.append(job.run(image, facts=survey, like=image, label=label))
        return images.pack(results)

    def _survey(
        self,
        givens: Sequence[Given],
        i: int,
        shape: Any,
        dtype: Any,
        sample: Sample,
        overview: Sample | None = None,
    ) -> Survey:
        given = givens[i]
        noise = given() if given else noise_of_sample(sample, self.noise, dtype)
        if given and not isinstance(self.sigma, NoiseModel):
            warn_of_units(sample, dtype, noise.sigma)
        gain = self._camera_gain if noise.kind == "correlated" else 1
        survey = Survey.of(sample, shape, noise, self.noise_scale * gain)
        return survey._replace(overview=overview)

    def _whole_scene(self, X: Any) -> tuple[Scene, Units] | None:
        """Return a small first image as one scene; None if it has no noise."""
        images = self._check(X)
        image = computed(images.items[0])
        sample, givens = take_sample(image).completed(), _given(self, images)
        survey = self._survey(givens, 0, image.shape, image.dtype, sample)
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
    if not isinstance(estimator, Denoiser):
        return noise_of_image(images.items[index], "auto")
    given = _given(estimator, images)[index]
    return given() if given else noise_of_image(images.items[index], estimator.noise)


def settings_for(denoiser: Denoiser, X: Any) -> dict[str, Any]:
    """Return the parameters that a small image would be denoised with."""
    if prepared := denoiser._whole_scene(X):  # noqa: SLF001
        return vars(denoiser._settings(prepared[0]))  # noqa: SLF001
    return denoiser.get_params()
