"""What scikit-learn sees of anything that denoises."""

import textwrap
from copy import copy
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self, TypeVar, dataclass_transform

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import validate_data

from .._arrays.axes import check_axes, check_image_shape
from .._arrays.images import Images, is_data_frame, refuse_patch_matrices
from .._arrays.types import ImageLike
from .nested import reading_of
from .parameters import Range, check_parameters, plain
from .scores import mean_quality, psnr_score

Class = TypeVar("Class", bound=type)
Estimator = TypeVar("Estimator", bound=BaseEstimator)

IMAGE_SHAPE = """\
image_shape : tuple of int, optional
    Take each row of a 2-D ``X`` as an image of this shape, as ``load_digits`` gives
    them. ``channel_axis`` and ``axes`` are then about one image."""


@dataclass_transform(kw_only_default=True, eq_default=False, field_specifiers=(field,))
def with_parameters(cls: Class) -> Class:
    """Make an estimator's annotated fields the arguments of its constructor."""
    dataclass(kw_only=True, eq=False, repr=False)(cls)
    # The annotations are for `check_parameters`. In `help` they would bury the names.
    cls.__init__.__annotations__ = {}  # type: ignore[misc]
    return cls


def images_for(estimator: BaseEstimator, X: ImageLike) -> Images:
    """Return the images in ``X``, as an estimator takes them."""
    refuse_patch_matrices(X)
    reading, (stacks, series) = reading_of(estimator), takes_whole(estimator)
    if reading.image_shape is None and is_data_frame(X):
        raise ValueError(
            "A data frame is a table of samples. If each row is an image, give "
            "image_shape. If the whole is one picture, pass its to_numpy()."
        )
    return Images(X, reading, stacks, spare_alpha=True, series=series)


def snapshot(estimator: Estimator) -> Estimator:
    """Return a copy with plain numbers, so that no later change reaches a result."""
    frozen = copy(estimator)
    for name, value in estimator.get_params(deep=False).items():
        is_ours = isinstance(value, ImageTransformer)
        setattr(frozen, name, snapshot(value) if is_ours else plain(value))
    return frozen


def takes_whole(estimator: BaseEstimator) -> tuple[bool, bool]:
    """Tell whether an estimator takes a stack as one image; and a series of volumes.

    It cannot take a series if it is given a map of the noise for each volume.
    """
    if not isinstance(estimator, ImageTransformer):
        return True, False
    sigma = estimator.get_params(deep=False).get("sigma")
    has_maps = sum(n > 1 for n in getattr(sigma, "shape", ())) > 3
    return estimator._stacks, estimator._series and not has_maps  # noqa: SLF001


class ImageTransformer(TransformerMixin, BaseEstimator):
    """A transformer from images to images. Subclasses use `with_parameters`."""

    #: What `sklr.model_selection.OptunaSearch` tunes unless told otherwise.
    search_space: ClassVar[dict[str, Range]] = {}
    #: Text that replaces ``{key}`` in the docstrings of subclasses, whose ``{Name}`` it
    #: may use.
    _shared_docs: ClassVar[dict[str, str]] = {}
    #: Whether it takes a volume or a video whole, and not plane by plane.
    _stacks: ClassVar[bool] = True
    #: Whether it also takes a series of volumes whole.
    _series: ClassVar[bool] = False

    def __init_subclass__(cls, **kwargs: object) -> None:
        super().__init_subclass__(**kwargs)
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
        if getattr(self, "image_shape", None) is not None:
            check_image_shape(self.image_shape)
        for inner in self.get_params().values():
            check_settings(inner)

    def _check(self, X: ImageLike) -> Images:
        self._check_settings()
        images = images_for(self, X)
        self._check_columns(X, reset=False)
        return images

    def _takes_table(self) -> bool:
        return reading_of(self).image_shape is not None

    def _check_columns(self, X: ImageLike, reset: bool) -> None:
        """Note the number and the names of a table's columns, or compare with them."""
        is_fitted = reset or hasattr(self, "n_features_in_")
        if is_fitted and self._takes_table():
            validate_data(self, X, reset=reset, skip_check_array=True)

    def fit(self, X: ImageLike, y: ImageLike | None = None) -> Self:
        """Check the settings and the images. Nothing is learnt; ``y`` is ignored."""
        self._check_columns(X, reset=True)
        self._check(X)
        return self

    def transform(self, X: ImageLike) -> Any:
        raise NotImplementedError

    def set_output(self, *, transform: str | None = None) -> Self:
        """With ``image_shape``, choose the kind of table that `transform` returns.

        Without, do nothing, as images are not tables. Pipelines call it on each step.
        """
        return super().set_output(transform=transform) if self._takes_table() else self

    @available_if(_takes_table)
    def get_feature_names_out(
        self, input_features: ArrayLike | None = None
    ) -> np.ndarray:
        """With ``image_shape``, return the columns' names, which stay the same."""
        return OneToOneFeatureMixin.get_feature_names_out(self, input_features)

    def predict(self, X: ImageLike) -> Any:
        """Denoise: the same as `transform`."""
        return self.transform(X)

    def score(
        self,
        X: ImageLike,
        y: ImageLike,
        *,
        data_range: float | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> float:
        """Return the mean PSNR, in dB, of denoised ``X`` against the clean ``y``.

        ``data_range`` is as in `sklr.metrics.psnr`. An image counts 100 dB at most.
        ``sample_weight`` has a weight for each image. As scikit-learn requires, a 1-D
        ``y`` is taken too: one value for each row.
        """
        result = self.transform(X)
        if getattr(result, "ndim", 0) == 2 and np.shape(y) == result.shape[:1]:  # type: ignore[arg-type]
            y = np.broadcast_to(np.asarray(y)[:, None], result.shape)
        reading = reading_of(self)
        return mean_quality(psnr_score, y, result, data_range, reading, sample_weight)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.allow_nan = reading_of(self).nan_policy != "raise"
        tags.input_tags.three_d_array = not self._takes_table()
        tags.transformer_tags.preserves_dtype = ["float64", "float32", "float16"]
        return tags


def check_settings(estimator: object) -> None:
    """Check the settings of one of our estimators. Anything else passes."""
    if isinstance(estimator, ImageTransformer):
        estimator._check_settings()  # noqa: SLF001
