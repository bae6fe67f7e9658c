"""The splitter for estimators that learn nothing."""

from collections.abc import Iterator, Sized
from typing import Any

import numpy as np
from sklearn.model_selection import BaseCrossValidator

from .._arrays.types import Shape
from .._support.warning import warn


def _is_sampling(key: np.ndarray | tuple[np.ndarray, ...]) -> bool:
    return any(np.ndim(part) for part in (key if isinstance(key, tuple) else [key]))


class _Rows(np.ndarray):
    """The numbers of a bare image's rows, which refuse to be sampled."""

    def __getitem__(self, key: Any) -> Any:
        if _is_sampling(key):
            raise ValueError(
                "A halving search would cut this bare image into rows. Give it a list "
                "of images, or a resource other than 'n_samples'."
            )
        return np.asarray(self)[key]


class _Planes(np.ndarray):
    """The numbers along an array that may be a batch or a stack. A sample gets all."""

    def __getitem__(self, key: Any) -> Any:
        if not _is_sampling(key):
            return np.asarray(self)[key]
        warn(
            "A halving search would shuffle this array, which may be a volume or "
            "a video, so each round gets all of it. To sample images, give a list."
        )
        return np.asarray(self)


class NoSplit(BaseCrossValidator):
    """One split, in which all the data is both the training and the test set.

    Denoisers learn nothing, so nothing needs holding out. Use it as ``cv`` for one
    image or a few. It also keeps a bare image whole, which other splitters would cut
    into rows.

    Examples
    --------
    >>> list(NoSplit().split(["first image", "second image"]))
    [(array([0, 1]), array([0, 1]))]
    """

    def split(
        self, X: Sized, y: object = None, groups: object = None
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield all the indices, twice."""
        shape: Shape = getattr(X, "shape", ())
        is_picture = len(shape) == 2 or (len(shape) == 3 and shape[2] <= 4)
        kind = _Rows if is_picture else _Planes if len(shape) > 2 else np.ndarray
        yield np.arange(len(X)).view(kind), np.arange(len(X)).view(kind)

    def get_n_splits(
        self, X: object = None, y: object = None, groups: object = None
    ) -> int:
        """Return one."""
        return 1
