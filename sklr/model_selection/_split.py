"""The splitter for estimators that learn nothing."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.model_selection import BaseCrossValidator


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
        self, X: Any, y: Any = None, groups: Any = None
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield all the indices, twice."""
        yield np.arange(len(X)), np.arange(len(X))

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Return one."""
        return 1
