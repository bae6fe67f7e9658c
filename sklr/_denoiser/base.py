"""The contract of every denoiser: noise, dtypes, batches and blocks."""

# ruff: noqa: SLF001 (the functions at the end are how other modules reach the hooks)
from collections.abc import Sequence
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
from sklearn.base import BaseEstimator

from .._arrays.axes import ChannelAxis
from .._arrays.images import Image, Images, Outline, computed, is_lazy
from .._arrays.missing import NanPolicy
from .._arrays.sampling import (
    Sample,
    Samples,
    samples_for_noise,
    take_sample,
    take_thumbnail,
)
from .._arrays.types import ImageLike, Pixels, Window
from .._estimator.base import IMAGE_SHAPE, ImageTransformer, snapshot, with_parameters
from .._estimator.parameters import Jobs, NoiseKind, NotNegative, Whole
from .._estimator.unchanged import warn_if_unchanged
from .._run.job import Job
from .._run.surveying import surveyed
from .._run.tiling import Footprint, whole
from .._run.workers import Workers
from ..noise._estimate import noise_of_image, noise_of_samples
from ..noise._frequencies import white_equivalent
from ..noise._given import Hint, Sigma, check_sigma, given_noise, levels_of
from ..noise._model import NoiseModel, as_levels
from .block import Prepared, finish, prepare
from .cautions import warn_of_units, warn_of_wrapping
from .holes import guess_holes
from .loop import Prior, Round
from .scene import Scene, unchanged
from .summary import Summary
from .survey import Survey

#: All that a method decides for an image, as plain data.
Plan = TypeVar("Plan")

_NO_NOISE = (
    'Little or no noise was found. If you see some, set noise="correlated", or give '
    "its level as sigma (on the command line, --noise correlated or --sigma)."
)

_COMMON = f"""\
sigma : float, array-like, NoiseModel or None, default=None
    The standard deviation of the noise, in the image's own units: a number, one for
    each channel, or a map that has the shape (height, width) or broadcasts against the
    array. None estimates it for each image. Where it is zero, pixels stay as they are.
noise : {{"auto", "white", "varying", "correlated"}}, default="auto"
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
{IMAGE_SHAPE}
nan_policy : {{"raise", "omit", "fill"}}, default="raise"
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


class Planned(NamedTuple, Generic[Plan]):
    """What all the blocks of an image share."""

    survey: Survey
    #: For `Survey.channels`; None if there are none.
    plan: Plan | None

    def of_channels(self, run: slice) -> "Planned[Plan]":
        return Planned(self.survey.of_channels(run), self.plan)


@with_parameters
class Denoiser(ImageTransformer, Generic[Plan]):
    """Base class. A method adds its fields, `_plan`, `_denoise` and `_footprint`."""

    sigma: Sigma | Hint | None = None
    noise: NoiseKind = "auto"
    noise_scale: NotNegative = 1.0
    channel_axis: ChannelAxis = "auto"
    axes: str | None = None
    image_shape: Sequence[int] | None = None
    nan_policy: NanPolicy = "raise"
    n_jobs: Jobs | None = None
    verbose: Whole = False

    _stacks: ClassVar[bool] = False
    #: Multiplies the level of correlated noise, to which methods respond differently.
    _camera_gain: ClassVar[float] = 0.7
    #: Whether `_denoise` heeds `Scene.missing`, and so needs no guess for the holes.
    _handles_missing: ClassVar[bool] = False
    _shared_docs: ClassVar[dict[str, str]] = {"common": _COMMON, "example": _EXAMPLE}

    def _plan(self, summary: Summary) -> Plan:
        """Decide how an image is denoised."""
        raise NotImplementedError

    def _denoise(self, scene: Scene, plan: Plan, workers: Workers) -> np.ndarray:
        """Return the denoised planes as a new array, leaving the scene as it is."""
        raise NotImplementedError

    def _footprint(self, outline: Outline, plan: Plan | None) -> Footprint:
        """Return the context that a block needs. A Dask array has no plan yet."""
        raise NotImplementedError

    def _plan_round(self, summary: Summary, round: Round) -> Plan:
        """Decide how the method runs as a prior, in one round of plug-and-play."""
        return self._plan(summary.with_white_noise(round.level))

    def _chosen(self, plan: Plan) -> dict[str, object]:
        """Return the values that a plan gives to parameters."""
        return vars(plan)

    def _keeps_background(self) -> bool:
        """Tell whether an exactly constant background is left as it is."""
        return False

    def _grain(self) -> float:
        """Return the share of the removed luma that is put back."""
        return 0

    def _advice_if_unchanged(self) -> str | None:
        """Return what to try if nothing is removed; None if the user asked for that."""
        is_estimated = self.sigma is None or isinstance(self.sigma, NoiseModel)
        is_wanted = not self.noise_scale or self._grain()
        return _NO_NOISE if is_estimated and not is_wanted else None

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
        self = snapshot(self)
        images, results = self._check(X), list[Pixels]()
        for image, planned in surveyed(images, self._take_samples, self._survey):
            plan = None if is_lazy(image.pixels) else planned.plan
            count = "" if images.single else f" {len(results) + 1}/{len(images)}"
            job = Job(
                self._denoise_block,
                self._footprint(image.outline, plan),
                self.n_jobs,
                narrow=Planned.of_channels if self._series else None,
                label=type(self).__name__ + count if self.verbose else None,
            )
            results.append(job.run(image.pixels, facts=planned))
            if advice := self._advice_if_unchanged():
                warn_if_unchanged(image.pixels, results[-1], advice)
        return images.pack(results)

    def settings_for(self, X: ImageLike) -> dict[str, object] | list[dict[str, object]]:
        """Return the arguments that `transform` would use, without denoising.

        Parameters
        ----------
        X : array-like, PIL image, Dask array, DataArray, or list of these
            As for `transform`.

        Returns
        -------
        dict, or a list with one for each image of a batch
            The arguments, with those left at None filled in: ``sigma`` with the
            estimated `NoiseModel`, and the method's own with its choice for that noise.
            One stays None if no single value is chosen, or if there is no noise.
        """
        images, settings = self._check(X), []
        for image in images:
            samples = self._take_samples(image).completed()
            noise = self._noise(image.outline, samples)
            plan = self._survey(image.outline, samples, noise).plan
            chosen = {"sigma": noise} | ({} if plan is None else self._chosen(plan))
            given = self.get_params(deep=False).items()
            settings.append({k: chosen.get(k) if v is None else v for k, v in given})
        return settings[0] if images.single else settings

    def _denoise_block(
        self,
        block: np.ndarray,
        window: Window,
        planned: Planned[Plan],
        workers: Workers,
    ) -> np.ndarray:
        (survey, plan), fill = planned, self.nan_policy == "fill"
        if (prepared := prepare(block, window, survey, fill)) is None:
            return block.copy()
        scene, summary, undo = (
            prepared.scene,
            survey.summary(prepared.channels),
            unchanged,
        )
        if plan is None or not np.array_equal(prepared.channels, survey.channels):
            plan = self._plan(summary)  # as when a channel has no data in this block
        if not self._handles_missing:
            prior = as_prior(self, summary)
            scene, undo = guess_holes(scene, prior, summary.sigma_255, fill, workers)
        result = undo(self._denoise(scene, plan, workers))
        return finish(
            result,
            prepared,
            window,
            survey,
            fill,
            self._keeps_background(),
            self._grain(),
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
            return samples._replace(thumbnail=take_thumbnail(image.pixels))
        return samples

    def _noise(self, outline: Outline, samples: Samples) -> NoiseModel:
        """Return the noise of an image, given or estimated, before any scaling."""
        if self.sigma is None:
            return noise_of_samples(outline, samples, self.noise)
        given = given_noise(self.sigma, outline, self.noise)
        if self._is_blind():
            return noise_of_samples(outline, samples, self.noise, expected=given)
        return given

    def _survey(
        self, outline: Outline, samples: Samples, noise: NoiseModel | None = None
    ) -> Planned[Plan]:
        """Measure an image, and make its plan."""
        noise = noise or self._noise(outline, samples)
        if not isinstance(self.sigma, NoiseModel | Hint | None):
            warn_of_units(samples.main, outline.dtype, noise.sigma)
        warn_of_wrapping(samples.main)
        survey = Survey.of(outline, samples, noise, self.noise_scale, self._gain(noise))
        if not survey.channels.size:
            return Planned(survey, None)
        return Planned(survey, self._plan(survey.summary(survey.channels)))

    def _gain(self, noise: NoiseModel) -> float:
        """Return what turns a model's level into the one that suits the method."""
        if noise.psd is not None and noise.spectrum is not None:
            return self._camera_gain * max(white_equivalent(noise.spectrum), 1)
        return self._camera_gain if noise.kind == "correlated" else 1

    def _survey_image(self, image: Image) -> Planned[Plan]:
        return self._survey(image.outline, self._take_samples(image).completed())


def whole_scene(denoiser: Denoiser[Plan], X: ImageLike) -> tuple[Prepared, Plan] | None:
    """Return a small image as one scene, and its plan; None if it has no noise."""
    image = denoiser._check(X)[0]
    survey, _ = denoiser._survey_image(image)
    prepared = prepare(computed(image.pixels), whole(image.outline.shape), survey)
    return prepared and (prepared, denoiser._plan(survey.summary(prepared.channels)))


def as_prior(denoiser: Denoiser[Plan], summary: Summary) -> Prior:
    """Return a denoiser as the prior of plug-and-play on the summarised image."""

    def prior(scene: Scene, round: Round, workers: Workers) -> np.ndarray:
        plan = denoiser._plan_round(summary, round)
        if denoiser._stacks:
            return denoiser._denoise(scene, plan, workers)
        planes = (scene.part(np.s_[:, z : z + 1]) for z in range(scene.planes.shape[1]))
        return np.hstack([denoiser._denoise(plane, plan, workers) for plane in planes])

    return prior


def noise_for(estimator: BaseEstimator, image: Image) -> NoiseModel:
    """Return the noise that an image would be denoised for, before any scaling.

    For anything but a denoiser, that is the estimate.
    """
    if not isinstance(estimator, Denoiser):
        return noise_of_image(image)
    if estimator.sigma is not None:
        as_levels(levels_of(estimator.sigma))
        return given_noise(estimator.sigma, image.outline, estimator.noise)
    samples = estimator._take_samples(image).completed()
    return noise_of_samples(image.outline, samples, estimator.noise)
