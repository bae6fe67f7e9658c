"""What scikit-learn sees of anything that denoises."""

import textwrap
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self, TypeVar, dataclass_transform

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.utils import Tags

from .axes import Axes, check_axes
from .images import Images, Reading, refuse_patch_matrices
from .parameters import check_parameters
from .quality import mean_quality, psnr_score

Class = TypeVar("Class", bound=type)


@dataclass_transform(kw_only_default=True, eq_default=False, field_specifiers=(field,))
def with_parameters(cls: Class) -> Class:
    """Make an estimator's annotated fields the arguments of its constructor."""
    dataclass(kw_only=True, eq=False, repr=False)(cls)
    # The annotations are for `check_parameters`. In `help` they would bury the names.
    cls.__init__.__annotations__ = {}  # type: ignore[misc]
    return cls


def reading_of(estimator: Any) -> Reading:
    """Return how an estimator, wrapper or pipeline takes arrays: the first of each."""
    params = estimator.get_params() if hasattr(estimator, "get_params") else {}
    found: dict[str, Any] = {}
    for key in sorted(params, key=lambda key: key.count("__")):
        *owners, name = key.split("__")
        if "grouper" in owners:  # which gives a denoiser only its grouping
            continue
        if name in Reading._fields and params[key] != Reading._field_defaults[name]:
            found.setdefault(name, params[key])
    return Reading(**found)


def images_for(estimator: Any, X: Any) -> Images:
    """Return the images in ``X``, as an estimator takes them."""
    refuse_patch_matrices(X)
    stacks = getattr(estimator, "_stacks", True)
    series = takes_series(estimator)
    return Images(X, reading_of(estimator), stacks, spare_alpha=True, series=series)


def takes_series(estimator: Any) -> bool:
    """Tell whether an estimator takes the volumes of a series together.

    It cannot if it is given a map of the noise for each.
    """
    sigma = getattr(estimator, "sigma", None)
    own_maps = sum(n > 1 for n in getattr(sigma, "shape", ())) > 3
    return getattr(estimator, "_series", False) and not own_maps


def for_axes(estimator: Any, axes: Axes, nan_policy: str | None = None) -> Any:
    """Return a copy that takes one image of an array with these axes."""
    estimator = clone(estimator)
    if not set_everywhere(estimator, "axes", axes.own.letters):
        return estimator
    set_everywhere(estimator, "channel_axis", "auto")
    if nan_policy:
        set_everywhere(estimator, "nan_policy", nan_policy)
    return estimator


def set_everywhere(estimator: Any, name: str, value: Any) -> bool:
    """Set a parameter on an estimator and those inside it; False if none has it."""
    keys = [key for key in estimator.get_params() if key.split("__")[-1] == name]
    estimator.set_params(**dict.fromkeys(keys, value))
    return bool(keys)


class ImageTransformer(TransformerMixin, BaseEstimator):
    """A transformer from images to images. Subclasses use `with_parameters`."""

    #: What `sklr.model_selection.OptunaSearch` tunes unless told otherwise.
    search_space: ClassVar[Any] = {}
    #: Text that replaces ``{key}`` in the docstrings of subclasses, whose ``{Name}`` it
    #: may use.
    _shared_docs: ClassVar[dict[str, str]] = {}
    #: Whether it takes a volume or a video whole, and not plane by plane.
    _stacks: ClassVar[bool] = True
    #: Whether it also takes a series of volumes whole.
    _series: ClassVar[bool] = False

    def __init_subclass__(cls, **kwargs: Any) -> None:
        # Images are not tables, so scikit-learn need not wrap them in data frames.
        super().__init_subclass__(auto_wrap_output_keys=None, **kwargs)
        for base in cls.__mro__ if cls.__doc__ else ():
            # Python 3.13 strips the indentation of docstrings, and 3.11 does not.
            margin = "    " if "\n    Parameters" in str(cls.__doc__) else ""
            for name, text in vars(base).get("_shared_docs", {}).items():
                text = textwrap.indent(text, margin).lstrip()
                text = text.replace("{Name}", cls.__name__)
                cls.__doc__ = str(cls.__doc__).replace(f"{{{name}}}", text)

    def _check_settings(self) -> None:
        check_parameters(self)
        if getattr(self, "axes", None) is not None:
            check_axes(self.axes)
        for inner in self.get_params().values():
            check_settings(inner)

    def _check(self, X: Any) -> Images:
        self._check_settings()
        return images_for(self, X)

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the settings and the images. Nothing is learnt; ``y`` is ignored."""
        self._check(X)
        return self

    def transform(self, X: Any) -> Any:
        raise NotImplementedError

    def set_output(self, *, transform: str | None = None) -> Self:
        """Do nothing, as images are never tables. Pipelines call this on each step."""
        return self

    def predict(self, X: Any) -> Any:
        """Denoise: the same as `transform`."""
        return self.transform(X)

    def score(self, X: Any, y: Any, *, data_range: float | None = None) -> float:
        """Return the mean PSNR, in dB, of denoised ``X`` against the clean ``y``.

        ``data_range`` is as in `sklr.metrics.psnr`. An image counts 100 dB at most.
        As scikit-learn requires, a 1-D ``y`` is taken too: one value for each row.
        """
        result = self.transform(X)
        if getattr(result, "ndim", 0) == 2 and np.shape(y) == result.shape[:1]:
            y = np.broadcast_to(np.reshape(y, (-1, 1)), result.shape)
        return mean_quality(psnr_score, y, result, data_range, reading_of(self))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.allow_nan = reading_of(self).nan_policy != "raise"
        tags.input_tags.three_d_array = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32", "float16"]
        return tags


def check_settings(estimator: Any) -> None:
    """Check the settings of one of our estimators. Anything else passes."""
    if isinstance(estimator, ImageTransformer):
        estimator._check_settings()  # noqa: SLF001
