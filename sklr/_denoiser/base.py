"""The contract of every denoiser: noise, dtypes, batches and blocks."""

import textwrap
from copy import copy
from dataclasses import dataclass, fields
from functools import partial
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np

from .._core.estimator import ImageTransformer
from .._core.images import ChannelAxis, Images, Layout
from .._core.parameters import Jobs, NoiseKind, NotNegative, Range, Whole
from .._core.tiling import Footprint, Workers
from ..noise._estimate import noise_of_image, noise_of_sample
from ..noise._model import (
    NoiseModel,
    check_model,
    given_noise,
    sigma_values,
)
from ..noise._sample import Sample, take_sample
from .block import denoise_block
from .eager import run
from .job import Job
from .scene import Scene, Survey, Units, warn_of_units

_COMMON = """\
sigma : float, array-like, NoiseModel or None, default=None
    The noise level in the image's own units: a number, one for each channel, or a
    map of shape (height, width) or of the image's shape. None estimates it for
    each image. Channels and pixels with zero are left as they are.
noise : {"auto", "white", "varying", "correlated"}, default="auto"
    The kind of noise. "auto" tells it from the image if ``sigma`` is None.
noise_scale : float, default=1.0
    Multiplies the noise level, given or estimated. Raise it to smooth more.
channel_axis : int, "auto" or None, default="auto"
    With "auto", 2-D is grey, 3-D with a last axis of one to four is colour, and 4-D
    is a batch. An integer allows any number of bands, and None makes 3-D a stack
    of grey images.
n_jobs : int, default=None
    Threads. None uses all the cores that the process may use. The result does not
    depend on it.
verbose : bool, default=False
    Show a progress bar."""


@dataclass(kw_only=True, eq=False, repr=False)
class Denoiser(ImageTransformer):
    """Base class. A method adds its fields, `_denoise` and `_footprint`."""

    sigma: Any = None
    noise: NoiseKind = "auto"
    noise_scale: NotNegative = 1.0
    channel_axis: ChannelAxis = "auto"
    n_jobs: Jobs | None = None
    verbose: Whole = False

    #: What `sklr.model_selection.OptunaSearch` tunes unless told otherwise.
    search_space: ClassVar[dict[str, Range]] = {}
    #: Multiplies the level of correlated noise, to which methods respond differently.
    _camera_gain: ClassVar[float] = 0.7
    #: Text that replaces a line ``{name}`` in the docstrings of subclasses.
    _shared_docs: ClassVar[dict[str, str]] = {"common": _COMMON}

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        for base in cls.__mro__ if cls.__doc__ else ():
            # Python 3.13 strips the indentation of docstrings, and 3.11 does not.
            margin = "    " if "\n    Parameters" in str(cls.__doc__) else ""
            for name, text in vars(base).get("_shared_docs", {}).items():
                text = textwrap.indent(text, margin).lstrip()
                cls.__doc__ = str(cls.__doc__).replace(f"{{{name}}}", text)

    def _denoise(self, scene: Scene, workers: Workers) -> np.ndarray:
        """Return the denoised planes, leaving the scene as it is."""
        raise NotImplementedError

    def _footprint(self) -> Footprint:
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

    def _check(self, X: Any) -> Images:
        images = super()._check(X)
        if self.sigma is not None:
            for image, layout in zip(images.items, images.layouts, strict=True):
                given_noise(self.sigma, self.noise, image.shape, layout)
        return images

    def transform(self, X: Any) -> Any:
        """Denoise.

        Parameters
        ----------
        X : array-like, PIL image, Dask array, or list of these
            One image, a batch, or a list of images of any sizes.

        Returns
        -------
        ndarray, Dask array or list
            The same form, dtype and scale as ``X``. Integers are rounded and
            clipped, and floats are not clipped. A Dask array stays lazy.
        """
        # A copy, so that later changes to the settings do not reach a lazy result.
        self = copy(self)
        images, results = self._check(X), []
        for image, layout in zip(images.items, images.layouts, strict=True):
            job, label = self._job(image.shape, layout), type(self).__name__
            if not images.single:
                label += f" {len(results) + 1}/{len(images.items)}"
            results.append(run(job, image, label if self.verbose else None))
        return images.pack(results)

    def _job(self, shape: tuple[int, ...], layout: Layout) -> Job:
        survey = partial(self._survey, shape, layout)
        denoise = partial(denoise_block, self._denoise)
        return Job(survey, denoise, self._footprint(), self.n_jobs)

    def _survey(self, shape: tuple[int, ...], layout: Layout, sample: Sample) -> Survey:
        if self.sigma is None:
            noise = noise_of_sample(sample, self.noise)
        else:
            noise = given_noise(self.sigma, self.noise, shape, layout)
            if not isinstance(self.sigma, NoiseModel):
                warn_of_units(sample.pixels, noise.sigma)
        gain = self._camera_gain if noise.kind == "correlated" else 1
        return Survey.of(sample, shape, noise, self.noise_scale * gain)

    def _whole_scene(
        self, image: np.ndarray, layout: Layout
    ) -> tuple[Scene, Units] | None:
        """Return a small image as one scene; None if it has no noise."""
        survey = self._survey(image.shape, layout, take_sample(image))
        channels = np.flatnonzero(survey.noise.sigma).tolist()
        whole = np.s_[0 : image.shape[0], 0 : image.shape[1]]
        return survey.scene(image, whole, channels) if channels else None


def noise_for(denoiser: Denoiser, image: np.ndarray, layout: Layout) -> NoiseModel:
    """Return the noise that an image would be denoised for, before any scaling."""
    if denoiser.sigma is None:
        return noise_of_image(image, denoiser.noise)
    return given_noise(denoiser.sigma, denoiser.noise, image.shape, layout)


def settings_for(
    denoiser: Denoiser, image: np.ndarray, layout: Layout
) -> dict[str, Any]:
    """Return the parameters that a small image would be denoised with."""
    if prepared := denoiser._whole_scene(image, layout):  # noqa: SLF001
        return vars(denoiser._settings(prepared[0]))  # noqa: SLF001
    return denoiser.get_params()
