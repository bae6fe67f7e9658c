"""Naming, calling and timing any denoiser: an estimator, a pipeline or a function."""

import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from .._arrays.images import computed
from .._estimator.nested import parts_of, set_on_parts
from .._support.warning import warn
from ._level_search import NoiseLevelSearch
from ._levels import ByNoiseLevel

#: An estimator, a pipeline, or a function of an image.
Method: TypeAlias = BaseEstimator | Callable[..., np.ndarray]
Methods: TypeAlias = Method | Sequence[Method] | Mapping[str, Method]
Function = Callable[[np.ndarray], np.ndarray]

#: A method first runs on a corner of this side, so that compiling is not timed.
_WARM_UP = 64


def named_denoisers(denoisers: Methods) -> dict[str, Method]:
    """Check one denoiser, or a list or dict of them, and return them by name."""
    if not isinstance(denoisers, Mapping):
        given = denoisers if isinstance(denoisers, list | tuple) else [denoisers]
        names = (getattr(d, "__name__", None) or repr(d) for d in given)
        denoisers = {" ".join(n.split()): d for n, d in zip(names, given, strict=True)}
        if len(denoisers) < len(given):
            raise ValueError("Two denoisers have the same name. Name them in a dict.")
    if not denoisers:
        raise ValueError("There are no denoisers.")
    for name, method in denoisers.items():
        if isinstance(method, type) or not (callable(method) or _method_of(method)):
            raise TypeError(f"{name} must be an estimator instance or a function.")
    return {str(name): method for name, method in denoisers.items()}


def _method_of(denoiser: Method) -> str | None:
    names = "transform", "predict", "fit_transform"
    return next((name for name in names if hasattr(denoiser, name)), None)


def _needs_fitting(denoiser: Method) -> bool:
    if isinstance(denoiser, BaseEstimator) and hasattr(denoiser, "fit"):
        try:
            check_is_fitted(denoiser)
        except NotFittedError:
            return True
    return False


def _tell_sigma(estimator: BaseEstimator, sigma: ArrayLike) -> bool:
    """Set ``sigma`` on all parts, and on what searches found. Tell if any has it."""
    is_told = set_on_parts(estimator, "sigma", sigma)
    for part in parts_of(estimator).values():
        if hasattr(part, "best_estimator_"):
            is_told |= _tell_sigma(part.best_estimator_, sigma)
        if isinstance(part, ByNoiseLevel):  # whose settings would overrule it
            part.settings = [
                {k: v for k, v in settings.items() if k.split("__")[-1] != "sigma"}
                for settings in part.settings
            ]
    return is_told


def as_function(denoiser: Method, sigma: ArrayLike | None) -> Function:
    """Return what denoises one image, and knows ``sigma`` unless that is None."""
    if (method := _method_of(denoiser)) is None:
        return denoiser if sigma is None else lambda noisy: denoiser(noisy, sigma)
    if sigma is not None and hasattr(denoiser, "get_params"):
        denoiser = deepcopy(denoiser)  # a clone would forget a fit
        if not _tell_sigma(denoiser, sigma):
            warn(
                f"{type(denoiser).__name__} has no parameter sigma, so it stays blind."
            )
    if _needs_fitting(denoiser):
        if isinstance(denoiser, NoiseLevelSearch):
            raise ValueError(
                "Fit the NoiseLevelSearch first, on clean images: it would take each "
                "noisy one for clean."
            )
        return lambda noisy: getattr(clone(denoiser).fit(noisy), method)(noisy)
    return getattr(denoiser, method)


def timed(
    function: Function, noisy: np.ndarray, warm_up: bool
) -> tuple[np.ndarray, float]:
    """Return the result for a copy of the image, and the seconds that it took."""
    if warm_up:
        # The corner may not suit the method. Any other error recurs in the real call.
        with suppress(Exception), warnings.catch_warnings(action="ignore"):
            function(noisy[(slice(_WARM_UP),) * noisy.ndim].copy())
    noisy = noisy.copy()
    start = time.perf_counter()
    return computed(function(noisy)), time.perf_counter() - start
