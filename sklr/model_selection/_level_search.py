"""Repeating a search at several noise levels."""

from collections.abc import Mapping, Sequence
from dataclasses import field
from numbers import Integral
from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, clone

from .._arrays.images import Images, computed
from .._arrays.missing import as_floats
from .._arrays.types import ImageLike
from .._estimator.base import with_parameters
from .._estimator.nested import configure, parts_of
from .._estimator.scores import dtype_range
from .._tables import level_text
from ..noise._given import check_sigma, levels_of
from ..noise._synthesis import with_noise
from ._levels import ByNoiseLevel, NoiseLevel, checked_levels, nearest_level
from ._search import OptunaSearch, Tuner
from ._split import NoSplit

#: Noisy images, and their clean versions.
Pairs = tuple[ImageLike, ImageLike]


@with_parameters
class NoiseLevelSearch(Tuner):
    """Tune at several noise levels, then choose for each new image by its noise.

    ``fit(clean)`` adds noise of each level. ``fit(noisy, clean)`` tunes each level on
    the pairs whose noise is nearest to it, and a level that has none on added noise.

    Parameters
    ----------
    search : OptunaSearch, or one of scikit-learn's searches
        The search to repeat. Where its ``cv`` is None or a number, `NoSplit` is used,
        as nothing is trained. Its estimator must have no ``sigma`` of another level.
    sigmas : sequence
        The levels, in the units of the clean images. Each is a number, or has one for
        each channel.
    axes : str, optional
        A letter for each dimension. By default, that of the search or its estimator.

    Attributes
    ----------
    best_params_ : dict
        The best settings, by level: a float, or a tuple of them.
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
    sigmas: Sequence[float | Sequence[float]]
    axes: str | None = None

    def fit(self, X: ImageLike, y: ImageLike | None = None) -> Self:
        """Search on the clean images ``X``, or on noisy ``X`` and clean ``y``.

        Labels, which a pipeline passes on as ``y``, are ignored.
        """
        levels = checked_levels(self.sigmas)
        self._check_search(levels)
        self._check_columns(X, reset=True)
        has_pairs = self._are_images(y)
        target = y if y is not None and has_pairs else X
        clean = self._check(target)
        for level in levels:
            check_sigma(level, clean, "sigmas")
        pairs = self._pairs_by_level(X, target, levels) if has_pairs else {}
        self.searches_ = [
            self._search_at(level, target, pairs.get(level), clean) for level in levels
        ]
        settings = [search.best_params_ for search in self.searches_]
        self.best_params_ = dict(zip(levels, settings, strict=True))
        estimator = clone(self.search.estimator)
        if axes := clean.reading.axes:
            configure(estimator, axes=axes)
        owners = self.search, self.search.scoring
        given = (getattr(owner, "data_range", None) for owner in owners)
        peak = next(filter(None, given), dtype_range(clean.pixels))
        self.best_estimator_ = ByNoiseLevel(
            estimator, sigmas=levels, settings=settings, data_range=peak
        )
        return self

    def _check_search(self, levels: list[NoiseLevel]) -> None:
        """Refuse what the search has been given and could not use."""
        search = self.search
        is_search = all(hasattr(search, name) for name in ("estimator", "cv"))
        if not (is_search or isinstance(search, OptunaSearch)):
            name = type(search).__name__
            raise TypeError(
                f"search must be a search, such as OptunaSearch({name}()) or "
                f"GridSearchCV({name}(), grid), not {search!r}."
            )
        if (
            isinstance(search.scoring, Mapping | list | tuple | set)
            and not search.refit
        ):
            raise ValueError(
                "With several scorers, refit must name the one that decides."
            )
        parts = parts_of(search.estimator).values()
        given = [("sigma", getattr(part, "sigma", None)) for part in parts]
        for name, value in *given, ("add_sigma", getattr(search, "add_sigma", None)):
            if value is None:
                continue
            fixed = np.unique(levels_of(value))
            if not all(np.array_equal(fixed, np.unique(level)) for level in levels):
                raise ValueError(
                    f"{name} is fixed at {value}, but the noise is to be each of "
                    f"sigmas={self.sigmas}. Leave {name} at None."
                )

    def _pairs_by_level(
        self, X: ImageLike, y: ImageLike, levels: list[NoiseLevel]
    ) -> dict[NoiseLevel, Pairs]:
        """Give each pair that has noise to the level that is nearest to it."""
        images = self._check(X)
        members: dict[NoiseLevel, list[int]] = {}
        for number, pair in enumerate(images.pair_with(self._check(y))):
            noisy, clean = (as_floats(computed(version)) for version in pair)
            squares = np.ma.masked_invalid((noisy - clean) ** 2).mean(axis=(0, 1, 2))
            if (sigma := np.sqrt(squares.filled(0))).any():
                members.setdefault(levels[nearest_level(sigma, levels)], []).append(
                    number
                )
        if [len(numbers) for numbers in members.values()] == [len(images)]:
            return dict.fromkeys(members, (X, y))
        entries = len(images.arrays) if images.listed else len(images.arrays[0])
        if members and (entries != len(images) or not _counts_images_first(images)):
            raise ValueError(
                "These pairs have several levels of noise. Give them as lists, with "
                "one image in each entry."
            )
        return {
            level: (_some(X, numbers), _some(y, numbers))
            for level, numbers in members.items()
        }

    def _search_at(
        self, level: NoiseLevel, y: ImageLike, pairs: Pairs | None, clean: Images
    ) -> BaseEstimator:
        """Return a copy of the search, fitted on the pairs or else on added noise."""
        search = clone(self.search)
        if isinstance(search, OptunaSearch):
            name = search.study_name and f"{search.study_name}-{level_text(level)}"
            search.set_params(axes=clean.reading.axes, study_name=name)
            if pairs:
                return search.set_params(add_sigma=None).fit(*pairs)
            return search.set_params(add_sigma=level).fit(y)
        if clean.reading.axes:
            configure(search, axes=clean.reading.axes)
        if isinstance(search.cv, Integral | None):
            search.set_params(cv=NoSplit())
        X, y = pairs or (with_noise(Images(y, clean.reading), level, 0, "sigmas"), y)
        # In a list, one image cannot be split into its rows.
        search.fit(*(([X], [y]) if clean.single else (X, y)))
        decider = search.refit if isinstance(search.refit, str) else "score"
        scores = search.cv_results_.get(f"mean_test_{decider}")
        if scores is not None and np.isnan(scores).all():
            raise ValueError(
                f"Every candidate scored NaN at level {level_text(level)}, so there "
                "are no best settings. Give the search error_score='raise' to see why."
            )
        return search


def _counts_images_first(images: Images) -> bool:
    return images.listed or images.axes[0].batch == [0]


def _some(X: ImageLike, numbers: list[int]) -> ImageLike:
    """Return some entries of a list, or of a batch."""
    if isinstance(X, list | tuple):
        return [X[number] for number in numbers]
    return getattr(X, "iloc", X)[numbers]  # type: ignore[index, call-overload]
