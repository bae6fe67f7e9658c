"""A denoiser with settings for each noise level."""

from collections.abc import Mapping, Sequence
from dataclasses import field
from importlib import import_module
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, clone

from .._arrays.images import Image, Images, one_image
from .._arrays.types import ImageLike
from .._denoiser.base import Denoiser, noise_for
from .._estimator.base import (
    ImageTransformer,
    check_settings,
    images_for,
    with_parameters,
)
from .._estimator.nested import for_axes, reading_of
from .._estimator.parameters import Positive
from .._estimator.scores import dtype_range
from ..noise import NoiseModel

#: Keeps the logarithm of no noise finite.
_LEAST_LEVEL = 1e-30
#: A level of noise: one number, or one for each channel.
NoiseLevel = float | tuple[float, ...]


def checked_levels(sigmas: Sequence[float | Sequence[float]]) -> list[NoiseLevel]:
    """Return the levels as floats, or as tuples of them."""
    levels = [np.asarray(level) for level in sigmas] if np.iterable(sigmas) else []
    are_numbers = all(x.dtype.kind in "iuf" and x.ndim < 2 and x.size for x in levels)
    if not (
        levels and are_numbers and all(0 < x.min() <= x.max() < np.inf for x in levels)
    ):
        raise ValueError(
            "sigmas must be a list of positive numbers, or of one for each channel, "
            f"not {sigmas!r}."
        )
    return [tuple(map(float, x)) if x.ndim else float(x) for x in levels]


def nearest_level(sigma: np.ndarray, levels: list[NoiseLevel]) -> int:
    """Return which level is nearest by ratio, to the noise of an image's channels.

    Channels are compared one by one if some level gives as many. Otherwise the root
    mean squares are.
    """
    noisy = sigma[sigma > 0]
    sizes = {np.size(level) for level in levels} - {1}
    by_channel = next((x for x in (sigma, noisy) if len(x) in sizes), None)

    def as_compared(values: np.ndarray) -> np.ndarray:
        if by_channel is None or len(values) != len(by_channel):
            values = np.sqrt(np.sum(values**2, keepdims=True) / max(len(values), 1))
        return np.log(np.maximum(values, _LEAST_LEVEL))

    found = as_compared(noisy if by_channel is None else by_channel)
    distances = [np.mean((as_compared(np.ravel(x)) - found) ** 2) for x in levels]
    return int(np.argmin(distances))


@with_parameters
class ByNoiseLevel(ImageTransformer):
    """Denoise each image with the settings of the nearest noise level.

    Parameters
    ----------
    estimator : transformer
        The denoiser. Its ``sigma``, if it has one, is taken as the image's noise.
    sigmas : sequence
        The levels: each a number, or one for each channel. Nearness is by ratio, and by
        channel if some level has as many as the image. Otherwise an image's level is
        the root mean square over its noisy channels.
    settings : sequence of dict
        Parameters of ``estimator`` for each level.
    data_range : float, optional
        The range of the images that ``sigmas`` refer to. If given, the levels are
        rescaled for 8- and 16-bit images; other images are taken to have this range.

    Examples
    --------
    >>> import numpy as np
    >>> from sklr import NLTV
    >>> levels = ByNoiseLevel(NLTV(), sigmas=[5, 40], settings=[{"h": 1}, {"h": 2}])
    >>> levels.settings_for(np.random.default_rng(0).normal(100, 30, (64, 64)))
    {'h': 2}
    """

    estimator: BaseEstimator = field(kw_only=False)
    sigmas: Sequence[float | Sequence[float]]
    settings: Sequence[Mapping[str, object]]
    data_range: Positive | None = None

    def _check_settings(self) -> None:
        checked_levels(self.sigmas)
        if len(self.settings) != len(self.sigmas):
            raise ValueError(
                f"Got {len(self.sigmas)} sigmas but {len(self.settings)} settings."
            )
        for settings in self.settings:
            candidate = clone(self.estimator).set_params(**settings)
            check_settings(candidate)
        super()._check_settings()

    def _check(self, X: ImageLike) -> Images:
        self._check_settings()
        self._check_columns(X, reset=False)
        return images_for(self.estimator, X)

    def _choose(self, image: Image) -> tuple[dict[str, object], NoiseModel]:
        noise = noise_for(self.estimator, image)
        peak = dtype_range([image.pixels])
        scale = self.data_range / peak if self.data_range and peak else 1
        nearest = nearest_level(noise.sigma * scale, checked_levels(self.sigmas))
        return dict(self.settings[nearest]), noise

    def settings_for(self, image: ImageLike) -> dict[str, object]:
        """Return the settings that one image would be denoised with."""
        one_image(image, reading_of(self))
        return self._choose(self._check(image)[0])[0]

    def transform(self, X: ImageLike) -> Any:
        """Denoise one image, a batch or a list, keeping its form, dtype and scale."""
        images = self._check(X)
        results: list[np.ndarray] = []
        for image in images:
            (settings, noise), axes = self._choose(image), image.axes
            if isinstance(self.estimator, Denoiser) and "noise" not in settings:
                settings = {"sigma": noise} | settings
            denoiser = for_axes(self.estimator, axes).set_params(**settings)
            result = denoiser.fit_transform(axes.restore(image.pixels))
            results.append(axes.to_inner(result))
        return images.pack(results)


def __getattr__(name: str) -> type:
    """Find the search, which released pickles look for in this module."""
    if name != "NoiseLevelSearch":
        raise AttributeError(name)
    return getattr(import_module(__package__), name)
