"""Settings for each noise level."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from sklearn.base import clone

from .._core.estimator import ImageTransformer, check_settings
from .._core.images import Layout, one_image
from .._core.parameters import Positive
from .._core.quality import dtype_range
from .._denoiser.base import Denoiser, noise_for
from ..noise import NoiseModel
from ..noise._estimate import noise_of_image
from ._search import OptunaSearch, Tuner


def _check_levels(sigmas: Any) -> None:
    levels = np.asarray(sigmas)
    numbers = levels.dtype.kind in "iuf" and levels.ndim == 1 and levels.size
    if not (numbers and (levels > 0).all() and np.isfinite(levels).all()):
        raise ValueError(f"sigmas must be a list of positive numbers, not {sigmas!r}.")


@dataclass(eq=False, repr=False)
class ByNoiseLevel(ImageTransformer):
    """Denoise each image with the settings of the nearest noise level.

    Parameters
    ----------
    estimator : transformer
        The denoiser. Its ``sigma``, if it has one, is taken as the image's noise.
    sigmas : sequence of float
        The levels. An image's level is the root mean square over its noisy channels,
        and nearness is by ratio.
    settings : sequence of dict
        Parameters of ``estimator`` for each level.
    data_range : float, optional
        The range of the images that ``sigmas`` refer to. If given, the levels are
        rescaled for 8- and 16-bit images; other images are taken to have this range.
    """

    estimator: Any
    _: KW_ONLY
    sigmas: Sequence[float]
    settings: Sequence[Mapping[str, Any]]
    data_range: Positive | None = None

    def _check_settings(self) -> None:
        _check_levels(self.sigmas)
        if len(self.settings) != len(self.sigmas):
            raise ValueError(
                f"Got {len(self.sigmas)} sigmas but {len(self.settings)} settings."
            )
        for settings in self.settings:
            candidate = clone(self.estimator).set_params(**settings)
            check_settings(candidate)
        super()._check_settings()

    def _choose(
        self, image: np.ndarray, layout: Layout
    ) -> tuple[dict[str, Any], NoiseModel]:
        if isinstance(self.estimator, Denoiser):
            noise = noise_for(self.estimator, image, layout)
        else:
            noise = noise_of_image(image, "auto")
        level = np.sqrt(np.sum(noise.sigma**2) / max(np.count_nonzero(noise.sigma), 1))
        if self.data_range:
            level *= self.data_range / (dtype_range([image]) or self.data_range)
        distances = np.abs(np.log(np.divide(max(level, 1e-30), self.sigmas)))
        return dict(self.settings[int(distances.argmin())]), noise

    def settings_for(self, image: Any) -> dict[str, Any]:
        """Return the settings that one image would be denoised with."""
        self._check(image)
        return self._choose(*one_image(image, self._channel_axis))[0]

    def transform(self, X: Any) -> Any:
        """Denoise one image, a batch or a list, keeping its form, dtype and scale."""
        images, results = self._check(X), []
        for image, layout in zip(images.items, images.layouts, strict=True):
            settings, noise = self._choose(image, layout)
            if isinstance(self.estimator, Denoiser) and "noise" not in settings:
                settings = {"sigma": noise} | settings
            denoiser = clone(self.estimator).set_params(**settings)
            result = denoiser.fit_transform(layout.restore(image))
            results.append(layout.channels_last(result))
        return images.pack(results)


@dataclass(eq=False, repr=False)
class NoiseLevelSearch(Tuner):
    """Tune at several noise levels, then choose for each new image by its noise.

    Parameters
    ----------
    search : OptunaSearch
        The search to repeat, with each level as its ``add_sigma``.
    sigmas : sequence of float
        The levels, in the units of the clean images.

    Attributes
    ----------
    best_params_ : dict
        The best settings, by level.
    best_estimator_ : ByNoiseLevel
        The denoiser that chooses among them.
    searches_ : list of OptunaSearch
        The fitted search of each level.
    """

    search: OptunaSearch
    _: KW_ONLY
    sigmas: Sequence[float]

    def fit(self, X: Any, y: Any = None) -> Self:
        """Search on the clean images ``X``. ``y`` is ignored."""
        if not isinstance(self.search, OptunaSearch):
            raise TypeError(
                f"search must be a search, such as OptunaSearch({self.search!r})."
            )
        _check_levels(self.sigmas)
        clean, name = self._check(X), self.search.study_name
        sigmas = [float(sigma) for sigma in self.sigmas]
        self.searches_ = [
            clone(self.search)
            .set_params(add_sigma=s, study_name=name and f"{name}-{s:g}")
            .fit(X)
            for s in sigmas
        ]
        settings = [search.best_params_ for search in self.searches_]
        self.best_params_ = dict(zip(sigmas, settings, strict=True))
        self.best_estimator_ = ByNoiseLevel(
            clone(self.search.estimator),
            sigmas=sigmas,
            settings=settings,
            data_range=self.search.data_range or dtype_range(clean.items),
        )
        return self
