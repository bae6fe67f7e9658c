"""Reading and setting the parameters of estimators that lie inside each other."""

from typing import TypedDict, Unpack

from sklearn.base import BaseEstimator, clone

from .._arrays.axes import Axes, ChannelAxis
from .._arrays.images import Reading
from .parameters import plain


class Shared(TypedDict, total=False):
    """The parameters that all the parts of a wrapper or a pipeline should agree on."""

    axes: str | None
    channel_axis: ChannelAxis
    nan_policy: str
    #: A `sklr.noise._given.Sigma`, which this layer cannot name.
    sigma: object
    n_jobs: int | None
    verbose: bool


def parts_of(estimator: BaseEstimator) -> dict[str, BaseEstimator]:
    """Return an estimator and those inside it, by the prefix of their parameters."""
    inner = {f"{name}__": value for name, value in estimator.get_params().items()}
    parts = {"": estimator} | inner
    return {key: part for key, part in parts.items() if hasattr(part, "get_params")}


def set_on_parts(estimator: BaseEstimator, name: str, value: object) -> bool:
    """Set a parameter on each part that has it, and tell whether any has.

    A part from scikit-learn is left alone, as its ``verbose`` means something else.
    """
    params = estimator.get_params()
    keys = [
        prefix + name
        for prefix, part in parts_of(estimator).items()
        if prefix + name in params and not type(part).__module__.startswith("sklearn.")
    ]
    estimator.set_params(**dict.fromkeys(keys, value))
    return bool(keys)


def configure(estimator: BaseEstimator, **settings: Unpack[Shared]) -> BaseEstimator:
    """Set parameters on each part that has them, in place, and return the estimator."""
    for name, value in settings.items():
        set_on_parts(estimator, name, value)
    return estimator


def for_axes(estimator: BaseEstimator, axes: Axes) -> BaseEstimator:
    """Return a copy that takes one image of an array with these axes."""
    estimator = clone(estimator)
    set_on_parts(estimator, "image_shape", None)
    if set_on_parts(estimator, "axes", axes.of_image.letters):
        configure(estimator, channel_axis="auto")
    return estimator


def reading_of(estimator: object) -> Reading:
    """Return how an estimator, wrapper or pipeline takes arrays: the first of each."""
    params = estimator.get_params() if hasattr(estimator, "get_params") else {}
    found = {}
    for key in sorted(params, key=lambda key: key.count("__")):
        *owners, name = key.split("__")
        if "grouper" in owners:  # which gives a denoiser only its grouping
            continue
        is_open = name in Reading._fields and name not in found
        if is_open and plain(params[key]) != getattr(Reading(), name):
            found[name] = params[key]
    return Reading(**found)
