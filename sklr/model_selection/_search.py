"""Searching a denoiser's settings with Optuna."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import field
from functools import partial
from typing import Any, Literal, Self, cast

import joblib
import numpy as np
from numpy.typing import ArrayLike
from optuna.storages import BaseStorage
from sklearn.base import BaseEstimator, clone
from sklearn.utils import Tags
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import check_is_fitted

from .._arrays.images import Images, is_image_list
from .._arrays.types import ImageLike
from .._estimator.base import ImageTransformer, takes_whole, with_parameters
from .._estimator.nested import configure, for_axes, reading_of
from .._estimator.parameters import Count, Jobs, Positive, Whole, seed_of
from .._estimator.scores import resolve_range
from ..inverse import PlugAndPlay
from ..metrics import psnr_scorer, ssim_scorer, sure_scorer
from ..noise._model import warn_unless_white
from ..noise._synthesis import with_noise
from ._confirming import confirm
from ._crops import Crop, Crops, choose_crops, whole_pairs
from ._identity import identify
from ._space import StoredSpace, distributions, starting_points
from ._study import HOLDS_OUT, open_study, quiet, run_trials, warn_of_changes

#: One of scikit-learn's kind, or "sure", which needs the noise of each crop.
Scorer = Callable[..., float] | Literal["sure"]


class Tuner(ImageTransformer):
    """Base class of the searches: after `fit`, they denoise with what they found."""

    best_estimator_: BaseEstimator

    def transform(self, X: ImageLike) -> Any:
        """Denoise with ``best_estimator_``."""
        check_is_fitted(self)
        return self.best_estimator_.transform(X)

    def _are_images(self, y: ImageLike | None) -> bool:
        """Tell clean images from None, and from a label for each image."""
        is_list = is_image_list(y) and not self._takes_table()
        return is_list or np.ndim(y) > 1  # type: ignore[arg-type]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = True
        return tags


def _score(
    estimator: BaseEstimator, params: dict[str, object], crop: Crop, scorer: Scorer
) -> float:
    if crop.assumed is not None and not {"sigma", "noise"} & set(params):
        params = params | {"sigma": crop.assumed}
    if scorer == "sure":
        scorer = sure_scorer.with_options(sigma=crop.actual)
    candidate = for_axes(estimator, crop.axes).set_params(**params)
    return scorer(candidate.fit(crop.noisy, crop.clean), crop.noisy, crop.clean)


@with_parameters
class OptunaSearch(Tuner):
    """Tune a denoiser, a wrapper or a pipeline with Optuna.

    There are three ways to fit it:

    - ``fit(noisy, clean)`` scores against the clean images;
    - with ``add_sigma``, ``fit(clean)`` makes the noisy images itself;
    - otherwise ``fit(noisy)`` scores by SURE, and warns if the noise is not white.

    The first trials are the estimator's own settings and its defaults. A trial that
    is behind the median after two crops is pruned. The winner must then beat the
    better of those starts on crops that were held out, or that start is kept, with a
    warning.

    Parameters
    ----------
    estimator : transformer
        What to tune. It is not changed.
    search_space : dict, optional
        For each parameter: ``(low, high)``, ``(low, high, log)``, a list of choices, or
        an Optuna distribution. By default, the ``search_space`` of each denoiser in
        ``estimator``. A range is of whole numbers only if the parameter is.
    n_trials : int, default=30
        The number of trials, counting those already in ``storage``.
    timeout : float, optional
        Start no further trial after this many seconds.
    scoring : {"psnr", "ssim", "sure"} or callable, optional
        By default PSNR where there are clean images, and otherwise SURE. A callable
        takes ``(estimator, X, y)``, and greater is better.
    add_sigma : float or array-like, optional
        Add noise of this level to ``X``, which is then clean.
    data_range : float, optional
        As in `sklr.metrics.psnr`.
    crop_size : int or None, default=160
        The side of the crops that trials are scored on. None uses whole images. A
        stack's crops have half that side, and twelve planes.
    n_crops : int, default=6
        How many crops, chosen to range from smooth to detailed.
    random_state : int, RandomState or None, default=0
        Seeds the sampler and the added noise.
    storage : str or optuna.storages.BaseStorage, optional
        Where to keep trials, such as ``"sqlite:///trials.db"``. Fitting again resumes.
    study_name : str, optional
        By default a name made from the images and settings.
    n_jobs : int, optional
        Crops scored at once, through joblib. By default one, on all the cores.
    verbose : bool, default=False
        Show a progress bar.
    axes : str, optional
        A letter for each dimension, which is passed on to ``estimator``. By default,
        its own.

    Attributes
    ----------
    best_params_ : dict
        The settings of the best trial, or of the start that it failed to beat.
    best_score_ : float
        Their mean score on the crops of the search.
    confirmed_ : bool or None
        Whether the best trial beat the start on the held-out crops. None if it is the
        start, or if the image is too small to hold a part of it out.
    best_estimator_ : transformer
        A copy of ``estimator`` with those settings.
    study_ : optuna.Study
        All the trials.

    Examples
    --------
    >>> from skimage.data import camera
    >>> from sklr import FastDtNFM
    >>> search = OptunaSearch(FastDtNFM(lam=0.6), add_sigma=20, n_trials=3)
    >>> search.fit(camera()[100:164, 200:264]).best_params_["lam"] > 0.8
    True
    """

    estimator: BaseEstimator = field(kw_only=False)
    search_space: Mapping[str, object] | None = None  # type: ignore[misc, assignment]
    n_trials: Count = 30
    timeout: Positive | None = None
    scoring: str | Callable[..., float] | None = None
    add_sigma: ArrayLike | None = None
    data_range: Positive | None = None
    crop_size: Count | None = 160
    n_crops: Count = 6
    random_state: int | np.random.RandomState | None = 0
    storage: str | BaseStorage | None = None
    study_name: str | None = None
    n_jobs: Jobs | None = None
    verbose: Whole = False
    axes: str | None = None

    @quiet()
    def fit(self, X: ImageLike, y: ImageLike | None = None) -> Self:
        """Search on the images ``X``, with their clean versions ``y`` if any.

        Labels, which a pipeline passes on as ``y``, are ignored.
        """
        self._check_settings()
        self._check_columns(X, reset=True)
        seed = seed_of(self.random_state)
        y = y if self._are_images(y) else None
        space = distributions(self.estimator, self.search_space)
        crops, scorer = self._crops_and_scorer(X, y, seed)
        stored = StoredSpace(space, is_stored=self.storage is not None)

        def scores_on(some: list[Crop], params: dict[str, object]) -> list[float]:
            params = stored.to_given(params)
            return Parallel(self.n_jobs)(
                delayed(_score)(self.estimator, params, crop, scorer) for crop in some
            )

        def objective(params: dict[str, object]) -> Iterator[list[float]]:
            scores: list[float] = []
            width = joblib.effective_n_jobs(self.n_jobs)
            for start in range(0, len(crops.searched), width):
                scores += scores_on(crops.searched[start : start + width], params)
                yield scores

        example = crops.chosen[0]
        first, assumed = for_axes(self.estimator, example.axes), example.assumed
        if assumed is not None and first.sigma is not None and "sigma" not in space:
            first.set_params(sigma=assumed)
        is_data = self._takes_data()
        image = np.asarray(example.clean) if is_data else example.noisy
        starts = starting_points(first, space, image)
        identity = identify(self.estimator, crops.chosen, space, scorer)
        place = self.storage, self.study_name
        self.study_ = open_study(
            *place, identity, seed, [*map(stored.to_stored, starts)]
        )
        if (
            HOLDS_OUT not in self.study_.user_attrs
            and crops.searched is not crops.chosen
        ):
            crops = Crops(crops.chosen, [], crops.chosen)
        warn_of_changes(self.study_, objective)
        limits = self.n_trials, self.timeout
        run_trials(self.study_, stored.space, objective, *limits, bool(self.verbose))
        held_out_scores = partial(scores_on, crops.held_out)
        trial, self.confirmed_ = confirm(self.study_, len(starts), held_out_scores)
        self.best_params_, self.best_score_ = stored.to_given(trial.params), trial.value
        best = clone(self.estimator).set_params(**self.best_params_)
        if self.axes:
            configure(best, axes=self.axes)
        self.best_estimator_ = best.fit(X, y)
        return self

    def _takes_data(self) -> bool:
        """Tell whether ``X`` holds measurements, and not images."""
        return isinstance(self.estimator, PlugAndPlay)

    def _crops_and_scorer(
        self, X: ImageLike, y: ImageLike | None, seed: int | None
    ) -> tuple[Crops, Scorer]:
        reading, (stacks, series) = reading_of(self), takes_whole(self.estimator)
        read = partial(Images, reading=reading, stacks=stacks, series=series)
        clean = None if y is None else read(y)
        if self._takes_data():
            if clean is None or self.add_sigma is not None:
                raise ValueError(
                    "To tune PlugAndPlay, give the data as X, and images as y."
                )
            sets = cast(list[ArrayLike], X if clean.listed else [X])
            return whole_pairs(sets, clean), self._scorer(clean)
        self._check(X)
        noisy = read(X)
        if self.add_sigma is not None:
            if y is not None:
                raise ValueError("With add_sigma, X is the clean image: do not give y.")
            made = with_noise(Images(X, reading), self.add_sigma, seed, "add_sigma")
            noisy, clean = read(made), noisy
        scorer = self._scorer(clean)
        targets = None if scorer == "sure" else clean
        crops = choose_crops(
            noisy, targets, self.estimator, self.crop_size, self.n_crops
        )
        for crop in crops.chosen if scorer == "sure" else ():
            warn_unless_white(crop.actual)  # type: ignore[arg-type]
        return crops, scorer

    def _scorer(self, clean: Images | None) -> Scorer:
        scoring = self.scoring or ("sure" if clean is None else "psnr")
        if scoring is sure_scorer or scoring == "sure":
            return "sure"
        named = {"psnr": psnr_scorer, "ssim": ssim_scorer}
        for name, scorer in named.items():
            if scoring in (name, scorer):
                if clean is None:
                    return scorer
                # One range for all the crops.
                peak = resolve_range(clean.pixels, self.data_range)
                return scorer.with_options(data_range=peak)
        if not callable(scoring):
            raise ValueError(
                f"scoring must be 'psnr', 'ssim', 'sure' or a scorer, not {scoring!r}."
            )
        return scoring
