"""The baseline of the NLTV paper's Table 1."""

import numpy as np
from sklearn.base import BaseEstimator, clone

from ..nltv import NLTV


class RandomStrengthNLTV(BaseEstimator):
    """Draws each region's ``lam`` from the grid of an `NLTV`, in place of its SURE."""

    def __init__(self, nltv: NLTV) -> None:
        self.nltv = nltv

    def transform(self, X: np.ndarray) -> np.ndarray:
        """Denoise a grey picture."""
        grid, side = self.nltv.lam_grid, self.nltv.region_size
        assert grid is not None and side is not None
        results = [
            clone(self.nltv).set_params(lam=lam, lam_grid=None).transform(X)
            for lam in grid
        ]
        rows, columns = np.indices(X.shape) // side
        counts = rows.max() + 1, columns.max() + 1
        draws = np.random.default_rng(0).integers(len(grid), size=counts)
        return np.choose(draws[rows, columns], results)
