"""The contract of every denoiser: noise, dtypes, batches and blocks."""

import textwrap
from dataclasses import dataclass, fields
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np

from ._estimator import ImageTransformer
from ._images import ChannelAxis, Images, Layout, cast, distinct_channels, is_lazy
from ._parameters import Range
from ._scene import Scene, Survey, Units, warn_of_units
from ._tiling import Footprint, Window, Workers, blocks
from .noise._estimate import noise_of_image, noise_of_sample
from .noise._model import NoiseModel, check_model, given_noise, profile_at, sigma_values
from .noise._sample import Sample, take_sample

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
    noise: str = "auto"
    noise_scale: float = 1.0
    channel_axis: ChannelAxis = "auto"
    n_jobs: int | None = None
    verbose: bool = False

    #: What `sklr.model_selection.OptunaSearch` tunes unless told otherwise.
    search_space: ClassVar[dict[str, Range]] = {}
    #: Multiplies the level of correlated noise, to which methods respond differently.
    _camera_gain: ClassVar[float] = 0.7
    #: Text that replaces a line ``{name}`` in the docstrings of subclasses.
    _shared_docs: ClassVar[dict[str, str]] = {"common": _COMMON}

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if cls.__doc__:
            # Python 3.13 strips the indentation of docstrings, and 3.11 does not.
            margin = "    " if "\n    Parameters" in cls.__doc__ else ""
            for name, text in cls._shared_docs.items():
                text = textwrap.indent(text, margin).lstrip()
                cls.__doc__ = cls.__doc__.replace(f"{{{name}}}", text)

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
        images, results = self._check(X), []
        for image, layout in zip(images.items, images.layouts, strict=True):
            if is_lazy(image):
                from ._lazy import denoise_lazily

                results.append(denoise_lazily(self, image, layout))
                continue
            label = type(self).__name__
            if not images.single:
                label += f" {len(results) + 1}/{len(images.items)}"
            survey = self._survey(take_sample(image), image.shape, layout)
            with Workers(self.n_jobs, label if self.verbose else None) as workers:
                results.append(self._run(image, (0, 0), survey, workers))
        return images.pack(results)

    def _noise_in(self, image: np.ndarray, layout: Layout) -> NoiseModel:
        """Return the noise that an image would be denoised for, before any scaling."""
        if self.sigma is None:
            return noise_of_image(image, self.noise)
        return given_noise(self.sigma, self.noise, image.shape, layout)

    def _whole_scene(
        self, image: np.ndarray, layout: Layout
    ) -> tuple[Scene, Units] | None:
        """Return a small image as one scene, with its unit; None if it has no noise."""
        survey = self._survey(take_sample(image), image.shape, layout)
        channels = np.flatnonzero(survey.noise.sigma).tolist()
        whole = np.s_[0 : image.shape[0], 0 : image.shape[1]]
        return survey.scene(image, whole, channels) if channels else None

    def _survey(self, sample: Sample, shape: tuple[int, ...], layout: Layout) -> Survey:
        if self.sigma is None:
            noise = noise_of_sample(sample, self.noise)
        else:
            noise = given_noise(self.sigma, self.noise, shape, layout)
            if not isinstance(self.sigma, NoiseModel):
                warn_of_units(sample.pixels, noise.sigma)
        gain = self._camera_gain if noise.kind == "correlated" else 1
        return Survey.of(sample, shape, noise, self.noise_scale * gain)

    def _run(
        self,
        part: np.ndarray,
        origin: tuple[int, int],
        survey: Survey,
        workers: Workers,
    ) -> np.ndarray:
        """Denoise the part of an image that starts at ``origin``, block by block."""
        result = np.empty(part.shape, part.dtype)
        cores = blocks(*part.shape)
        workers.share = 1 / len(cores)
        for core in cores:
            outer, inner = self._footprint().around(core, part.shape[:2])
            rows, columns = (
                slice(s.start + o, s.stop + o)
                for s, o in zip(outer, origin, strict=True)
            )
            block = self._block(part[outer], (rows, columns), survey, workers)
            result[core] = block[inner]
        return result

    def _block(
        self, block: np.ndarray, window: Window, survey: Survey, workers: Workers
    ) -> np.ndarray:
        # Channels that are copies of each other, noise included, are denoised once.
        sigma, firsts = survey.noise.sigma, distinct_channels(block)
        sources = {c: f if sigma[f] else c for c, f in enumerate(firsts) if sigma[c]}
        channels = sorted(set(sources.values()))
        result = np.array(block)
        if not channels:
            return result
        scene, units = survey.scene(block, window, channels)
        change = self._denoise(scene, workers) - scene.planes
        if scene.level is None:  # matching favours some pixels, which moves the mean
            for plane in change:
                plane -= np.float32(plane.clip(-8, 8).mean(dtype=float))
        else:
            change *= profile_at(survey.noise, survey.shape, window) != 0
        if units.by_brightness is not None:
            change *= units.by_brightness
        for c, source in sources.items():
            step = change[channels.index(source)] * np.float64(units.unit)
            result[..., c] = cast(block[..., c] + step, block.dtype)
        return result
