"""NFRRM (Huang, Shan, Li and Wang), and RRC, which it extends."""

from functools import partial
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np

from .._core.estimator import with_parameters
from .._core.parameters import NotNegative, Positive, Range
from .._denoiser.scene import Scene
from .._kernels.memory import scratch
from .._kernels.reference import reference_matrix
from ..patches._groups import Groups
from ._engine.passes import PassDenoiser, by_level, deviation, stacked
from ._engine.svd import shrink
from ._penalties import TNF

_LEVELS = {
    "up_to": (25, 35, 45, 62, 87),
    "patch_size": (6, 7, 7, 7, 8, 9),
    "group_size": (60, 60, 70, 80, 90, 100),
}


@with_parameters
class _RankResidualDenoiser(PassDenoiser):
    lam: NotNegative = 0.57
    h: Positive = 1.0

    _widest_search: ClassVar = 25

    def _defaults(self, scene: Scene) -> dict[str, Any]:
        passes = dict(stride=4, n_passes=8, delta=0.18, gamma=0.86)
        search = dict(search_radius=self._widest_search)
        return by_level(_LEVELS, scene.sigma_255) | passes | search

    def _solve(
        self, s: SimpleNamespace, groups: Groups, variances: np.ndarray
    ) -> Groups:
        Y = stacked(groups.values)
        _, rows, n, _ = Y.shape
        distances = np.sqrt(np.square(Y - Y[:, :, :1]).mean(axis=1))
        w = np.exp(-distances / np.float32(s.h))
        w /= w.sum(axis=1, keepdims=True)  # (10)
        C = scratch("reference", *Y.shape)
        reference_matrix(Y, w, C)  # (11)

        sigma = deviation(variances[:, :, 0].mean(axis=1))[..., None]
        tau = np.float32(s.lam * (rows**0.5 + n**0.5)) * sigma
        penalty = TNF(getattr(s, "alpha", 0.0))
        Y -= C  # (14)
        shrink(Y, partial(penalty.prox, tau=tau), tau, 0, out=Y)  # (16)
        Y += C  # (15)
        return groups


@with_parameters
class NFRRM(_RankResidualDenoiser):
    """Nuclear minus Frobenius norm rank residual minimisation (Huang et al., 2024).

    Shrinks the difference between each group and a non-local reference matrix, in
    closed form. Settings left at None follow the noise level.

    Parameters
    ----------
    lam : float, default=0.57
        The threshold, as a multiple of the largest singular value of pure noise.
    alpha : float, default=22.0
        The weight of the Frobenius term. Larger values shrink strong components less.
    h : float, default=1.0
        How fast a patch's part in the reference falls with its root-mean-square
        distance from the key, in units of the noise.
    {passes}
    {common}

    References
    ----------
    H. Huang, Y. Shan, C. Li and Z. Wang, "Nuclear Norm Minus Frobenius Norm
    Minimization with Rank Residual Constraint for Image Denoising", 2024.

    {example}
    """

    alpha: NotNegative = 22.0

    search_space: ClassVar = {
        "lam": Range(0.3, 1.5, log=True),
        "alpha": Range(1.0, 40.0, log=True),
        "h": Range(0.3, 30.0, log=True),
        "gamma": Range(0.4, 1.2),
    }


@with_parameters
class RRC(_RankResidualDenoiser):
    """The rank residual constraint (Zha et al., 2020): `NFRRM` with ``alpha=0``.

    Parameters
    ----------
    lam : float, default=0.17
        The threshold, as a multiple of the largest singular value of pure noise.
    h : float, default=0.4
        How fast a patch's part in the reference falls with its root-mean-square
        distance from the key, in units of the noise.
    {passes}
    {common}

    References
    ----------
    Z. Zha et al., "From rank estimation to rank approximation: rank residual constraint
    for image restoration", IEEE Transactions on Image Processing 29, 2020.

    {example}
    """

    lam: NotNegative = 0.17
    h: Positive = 0.4

    search_space: ClassVar = {
        "lam": Range(0.05, 0.8, log=True),
        "h": Range(0.3, 30.0, log=True),
        "gamma": Range(0.3, 1.2),
    }

    def _defaults(self, scene: Scene) -> dict[str, Any]:
        # The nuclear norm shrinks strong components too, so it needs gentler steps.
        own = super()._defaults(scene) | dict(n_passes=16, delta=0.04, gamma=0.45)
        patch_size, group_size = max(own["patch_size"] - 2, 5), own["group_size"] + 20
        return own | dict(patch_size=patch_size, group_size=group_size)
