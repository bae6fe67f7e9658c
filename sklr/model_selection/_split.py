"""The splitter for estimators that learn nothing."""

from collections.abc import Iterator, Sized
from typing import Any

import numpy as np
from sklearn.model_selection import BaseCrossValidator

from .._arrays.types import Shape


class _Rows(np.ndarray):
    """The numbers of a bare image's rows, which refuse to be sampled."""

    def __getitem__(self, key: Any) -> Any:
        if any(np.ndim(part) for part in (key if isinstance(key, tuple) else [key])):
            raise ValueError(
                "A halving search would cut this bare image into rows. Give it a list "
                "of images, or a resource other than 'n_samples'."
            )
        return np.asarray(self)[key]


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
        bare = len(shape) == 2 or (len(shape) == 3 and shape[2] <= 4)
        every = np.arange(len(X))
        yield every.view(_Rows) if bare else every, every.copy()

    def get_n_splits(
        self, X: object = None, y: object = None, groups: object = None
    ) -> int:
        """Return one."""
        return 1
