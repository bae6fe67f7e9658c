"""The contract of every denoiser: noise, dtypes, batches and blocks."""

from copy import copy
from dataclasses import asdict
from functools import partial
from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator

from .._arrays.axes import ChannelAxis
from .._arrays.images import Image, Images, Outline, computed
from .._arrays.missing import NanPolicy
from .._arrays.sampling import (
    Sample,
    Samples,
    samples_for_noise,
    take_overview,
    take_sample,
)
from .._arrays.types import ImageLike, Pixels
from .._estimator.base import ImageTransformer, with_parameters
from .._estimator.parameters import Jobs, NoiseKind, NotNegative, Whole
from .._run.job import Job
from .._run.surveying import surveyed
from .._run.tiling import Footprint, whole
from .._run.workers import Workers
from ..noise._estimate import noise_of_image, noise_of_samples
from ..noise._frequencies import white_equivalent
from ..noise._given import Hint, Sigma, check_sigma, given_noise, levels_of
from ..noise._model import NoiseModel, as_levels
from .block import Options, Prepared, denoise_block, prepare
from .scene import Method, Scene
from .settings import Settings
from .survey import Survey, warn_of_units

_COMMON = """\
sigma : float, array-like, NoiseModel or None, default=None
    The standard deviation of the noise, in the image's own units: a number, one for
    each channel, or a map that has the shape (height, width) or broadcasts against the
    array. None estimates it for each image. Where it is zero, pixels stay as they are.
noise : {"auto", "white", "varying", "correlated"}, default="auto"
    The kind of noise. "auto" detects it if ``sigma`` is None. Any other also overrules
    the kind of a `NoiseModel`.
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

    sigma: Sigma | Hint | None = None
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

    def _method(self, outline: Outline) -> Method:
        """Return what the blocks of that image go through."""
        return self._denoise

    def _footprint(self, outline: Outline) -> Footprint:
        """Return the context that a block of that image needs."""
        raise NotImplementedError

    def _settings(self, scene: Scene) -> Settings:
        """Return the parameters that follow the noise, unless they are given."""
        return Settings()

    def _options(self) -> Options:
        return Options(fill=self.nan_policy == "fill", protect=False)

    def _check_settings(self) -> None:
        super()._check_settings()
        if self.sigma is not None:
            as_levels(levels_of(self.sigma))

    def _check(self, X: ImageLike) -> Images:
        images = super()._check(X)
        if self.sigma is not None:
            check_sigma(self.sigma, images)
        return images

    def transform(self, X: ImageLike) -> Any:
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
        images, results = self._check(X), list[Pixels]()
        for image, survey in surveyed(images, self._take_samples, self._survey):
            count = "" if images.single else f" {len(results) + 1}/{len(images)}"
            job = self._job(image.outline, label=type(self).__name__ + count)
            results.append(job.run(image.pixels, facts=survey))
        return images.pack(results)

    def _job(self, outline: Outline, label: str) -> Job:
        return Job(
            partial(denoise_block, self._method(outline), self._options()),
            self._footprint(outline),
            self.n_jobs,
            narrow=Survey.of_channels if self._series else None,
            label=label if self.verbose else None,
        )

    def _main_sample(self, pixels: Pixels) -> Sample:
        return take_sample(pixels)

    def _is_blind(self) -> bool:
        """Tell whether the noise is to be read from the image."""
        return self.sigma is None or (
            isinstance(self.sigma, Hint) and not self.sigma.is_certain
        )

    def _take_samples(self, image: Image) -> Samples:
        main = self._main_sample(image.pixels)
        samples = samples_for_noise(image, main) if self._is_blind() else Samples(main)
        if self.nan_policy == "fill":
            return samples._replace(overview=take_overview(image.pixels))
        return samples

    def _noise(self, outline: Outline, samples: Samples) -> NoiseModel:
        """Return the noise of an image, given or estimated, before any scaling."""
        if self.sigma is None:
            return noise_of_samples(outline, samples, self.noise)
        given = given_noise(self.sigma, outline, self.noise)
        if self._is_blind():
            return noise_of_samples(outline, samples, self.noise, expected=given)
        return given

    def _survey(self, outline: Outline, samples: Samples) -> Survey:
        return self._survey_for(self._noise(outline, samples), outline, samples)

    def _survey_for(
        self, noise: NoiseModel, outline: Outline, samples: Samples
    ) -> Survey:
        if not isinstance(self.sigma, NoiseModel | Hint | None):
            warn_of_units(samples.main, outline.dtype, noise.sigma)
        return Survey.of(outline, samples, noise, self.noise_scale, self._gain(noise))

    def _gain(self, noise: NoiseModel) -> float:
        """Return what turns a model's level into the one that suits the method."""
        if noise.psd is not None and noise.spectrum is not None:
            return self._camera_gain * max(white_equivalent(noise.spectrum), 1)
        return self._camera_gain if noise.kind == "correlated" else 1

    def _whole_scene(self, X: ImageLike) -> Prepared | None:
        """Return a small first image as one scene; None if it has no noise."""
        image = self._check(X)[0]
        survey = self._survey(image.outline, self._take_samples(image).completed())
        return prepare(computed(image.pixels), whole(survey.shape), survey)


def noise_for(estimator: BaseEstimator, image: Image) -> NoiseModel:
    """Return the noise that an image would be denoised for, before any scaling.

    For anything but a denoiser, that is the estimate.
    """
    if not isinstance(estimator, Denoiser):
        return noise_of_image(image)
    if estimator.sigma is not None:
        as_levels(levels_of(estimator.sigma))
        return given_noise(estimator.sigma, image.outline, estimator.noise)
    samples = estimator._take_samples(image).completed()  # noqa: SLF001
    return noise_of_samples(image.outline, samples, estimator.noise)


def settings_for(denoiser: Denoiser, X: ImageLike) -> dict[str, object]:
    """Return the parameters that a small image would be denoised with."""
    params = denoiser.get_params(deep=False)
    if prepared := denoiser._whole_scene(X):  # noqa: SLF001
        settings = asdict(denoiser._settings(prepared.scene))  # noqa: SLF001
        params |= {name: settings[name] for name in params.keys() & settings}
    return params
