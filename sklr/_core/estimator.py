"""What scikit-learn sees of anything that denoises."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from .images import ChannelAxis, Images
from .parameters import check_parameters
from .quality import mean_quality, psnr_score


def channel_axis_of(estimator: Any) -> ChannelAxis:
    """Return the first ``channel_axis`` set in an estimator, wrapper or pipeline."""
    params = estimator.get_params() if hasattr(estimator, "get_params") else {}
    axes = (v for k, v in params.items() if k.split("__")[-1] == "channel_axis")
    return next((axis for axis in axes if axis != "auto"), "auto")


def set_everywhere(estimator: Any, name: str, value: Any) -> bool:
    """Set a parameter on an estimator and those inside it; False if none has it."""
    keys = [key for key in estimator.get_params() if key.split("__")[-1] == name]
    estimator.set_params(**dict.fromkeys(keys, value))
    return bool(keys)


class ImageTransformer(TransformerMixin, BaseEstimator):
    """A transformer from images to images. Subclasses are dataclasses."""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        # Images are not tables, so scikit-learn need not wrap them in data frames.
        super().__init_subclass__(auto_wrap_output_keys=None, **kwargs)

    @property
    def _channel_axis(self) -> ChannelAxis:
        return channel_axis_of(self)

    def _check_settings(self) -> None:
        check_parameters(self)
        for inner in self.get_params().values():
            check_settings(inner)

    def _check(self, X: Any) -> Images:
        self._check_settings()
        return Images(X, self._channel_axis)

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the settings and the images. Nothing is learnt; ``y`` is ignored."""
        self._check(X)
        return self

    def transform(self, X: Any) -> Any:
        raise NotImplementedError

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
        return mean_quality(psnr_score, y, result, data_range, self._channel_axis)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.three_d_array = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32", "float16"]
        return tags


def check_settings(estimator: Any) -> None:
    """Check the settings of one of our estimators. Anything else passes."""
    if isinstance(estimator, ImageTransformer):
        estimator._check_settings()  # noqa: SLF001
