"""Settings for each noise level."""

from collections.abc import Mapping, Sequence
from dataclasses import field
from numbers import Integral
from typing import Any, Self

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
from .._estimator.nested import configure, for_axes, reading_of
from .._estimator.parameters import Positive
from .._estimator.scores import dtype_range
from ..noise import NoiseModel
from ..noise._synthesis import with_noise
from ._search import OptunaSearch, Tuner
from ._split import NoSplit


def _check_levels(sigmas: Sequence[float]) -> None:
    levels = np.asarray(sigmas)
    numbers = levels.dtype.kind in "iuf" and levels.ndim == 1 and levels.size
    if not (numbers and (levels > 0).all() and np.isfinite(levels).all()):
        raise ValueError(f"sigmas must be a list of positive numbers, not {sigmas!r}.")


@with_parameters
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

    Examples
    --------
    >>> import numpy as np
    >>> from sklr import NLTV
    >>> levels = ByNoiseLevel(NLTV(), sigmas=[5, 40], settings=[{"h": 1}, {"h": 2}])
    >>> levels.settings_for(np.random.default_rng(0).normal(100, 30, (64, 64)))
    {'h': 2}
    """

    estimator: BaseEstimator = field(kw_only=False)
    sigmas: Sequence[float]
    settings: Sequence[Mapping[str, object]]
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

    def _check(self, X: ImageLike) -> Images:
        self._check_settings()
        return images_for(self.estimator, X)

    def _choose(self, image: Image) -> tuple[dict[str, object], NoiseModel]:
        noise = noise_for(self.estimator, image)
        level = np.sqrt(np.sum(noise.sigma**2) / max(np.count_nonzero(noise.sigma), 1))
        if self.data_range:
            level *= self.data_range / (dtype_range([image.pixels]) or self.data_range)
        distances = np.abs(np.log(np.divide(max(level, 1e-30), self.sigmas)))
        return dict(self.settings[int(distances.argmin())]), noise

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


@with_parameters
class NoiseLevelSearch(Tuner):
    """Tune at several noise levels, then choose for each new image by its noise.

    Parameters
    ----------
    search : OptunaSearch, or one of scikit-learn's searches
        The search to repeat, on the images with noise of each level added. Where its
        ``cv`` is None or a number, `NoSplit` is used, as nothing is trained.
    sigmas : sequence of float
        The levels, in the units of the clean images.
    axes : str, optional
        A letter for each dimension. By default, that of the search or its estimator.

    Attributes
    ----------
    best_params_ : dict
        The best settings, by level.
    best_estimator_ : ByNoiseLevel
        The denoiser that chooses among them.
    searches_ : list
        The fitted search of each level.

    Examples
    --------
    >>> from skimage.data import camera
    >>> from sklr import NLTV
    >>> search = NoiseLevelSearch(OptunaSearch(NLTV(), n_trials=2), sigmas=[10, 30])
    >>> list(search.fit(camera()[100:132, 200:232]).best_params_)
    [10.0, 30.0]
    """

    search: BaseEstimator = field(kw_only=False)
    sigmas: Sequence[float]
    axes: str | None = None

    def fit(self, X: ImageLike, y: object = None) -> Self:
        """Search on the clean images ``X``. ``y`` is ignored."""
        is_search = all(hasattr(self.search, name) for name in ("estimator", "cv"))
        if not (is_search or isinstance(self.search, OptunaSearch)):
            name = type(self.search).__name__
            raise TypeError(
                f"search must be a search, such as OptunaSearch({name}()) or "
                f"GridSearchCV({name}(), grid), not {self.search!r}."
            )
        _check_levels(self.sigmas)
        clean, sigmas = self._check(X), [float(sigma) for sigma in self.sigmas]
        self.searches_ = [self._search_at(sigma, X, clean) for sigma in sigmas]
        settings = [search.best_params_ for search in self.searches_]
        self.best_params_ = dict(zip(sigmas, settings, strict=True))
        estimator = clone(self.search.estimator)
        if axes := clean.reading.axes:
            configure(estimator, axes=axes)
        owners = self.search, self.search.scoring
        given = (getattr(owner, "data_range", None) for owner in owners)
        peak = next(filter(None, given), dtype_range(clean.pixels))
        self.best_estimator_ = ByNoiseLevel(
            estimator, sigmas=sigmas, settings=settings, data_range=peak
        )
        return self

    def _search_at(self, sigma: float, X: ImageLike, clean: Images) -> BaseEstimator:
        """Return a copy of the search, fitted at one level."""
        search = clone(self.search)
        if isinstance(search, OptunaSearch):
            name = search.study_name and f"{search.study_name}-{sigma:g}"
            search.set_params(axes=clean.reading.axes, add_sigma=sigma, study_name=name)
            return search.fit(X)
        if (
            isinstance(search.scoring, Mapping | list | tuple | set)
            and not search.refit
        ):
            raise ValueError(
                "With several scorers, refit must name the one that decides."
            )
        if clean.reading.axes:
            configure(search, axes=clean.reading.axes)
        if isinstance(search.cv, Integral | None):
            search.set_params(cv=NoSplit())
        noisy = with_noise(Images(X, clean.reading), sigma, 0, "sigmas")
        # In a list, one image cannot be split into its rows.
        return search.fit([noisy], [X]) if clean.single else search.fit(noisy, X)
