"""NFRRM (Huang, Shan, Li and Wang), and RRC, which it extends."""

from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np

from .._denoiser.scene import Scene
from .._estimator.base import with_parameters
from .._estimator.parameters import NotNegative, Positive, Range
from .._kernels.memory import scratch
from .._kernels.reference import reference_matrix
from ..patches._groups import Groups
from ._engine.passes import PassDenoiser, PassSettings, by_level, deviation, stacked
from ._engine.svd import shrink
from ._penalties import TNF

#: The sizes of patch and group, by the highest `Scene.sigma_255` that they are for.
_SIZES = {
    25: (6, 60),
    35: (7, 60),
    45: (7, 70),
    62: (7, 80),
    87: (8, 90),
    np.inf: (9, 100),
}


@with_parameters
class _RankResidualDenoiser(PassDenoiser):
    lam: NotNegative = 0.57
    h: Positive = 1.0

    _widest_search: ClassVar = 25

    def _defaults(self, scene: Scene) -> PassSettings:
        patch_size, group_size = by_level(_SIZES, scene.sigma_255)
        return PassSettings(
            patch_size,
            group_size,
            stride=4,
            search_radius=self._widest_search,
            n_passes=8,
            delta=0.18,
            gamma=0.86,
        )

    def _penalty(self) -> TNF:
        return TNF(alpha=0.0)

    def _solve(self, s: PassSettings, groups: Groups, variances: np.ndarray) -> Groups:
        Y = stacked(groups.values)
        _, rows, n, _ = Y.shape
        distances = np.sqrt(np.square(Y - Y[:, :, :1]).mean(axis=1))
        w = np.exp(-distances / np.float32(self.h))
        w /= w.sum(axis=1, keepdims=True)  # (10)
        C = scratch("reference", *Y.shape)
        reference_matrix(Y, w, C)  # (11)

        sigma = deviation(variances[:, :, 0].mean(axis=1))[..., None]
        tau = np.float32(self.lam * (rows**0.5 + n**0.5)) * sigma
        Y -= C  # (14)
        shrink(Y, partial(self._penalty().prox, tau=tau), tau, 0, out=Y)  # (16)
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

    def _penalty(self) -> TNF:
        return TNF(self.alpha)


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

    def _defaults(self, scene: Scene) -> PassSettings:
        # The nuclear norm shrinks strong components too, so it needs gentler steps.
        s = replace(super()._defaults(scene), n_passes=16, delta=0.04, gamma=0.45)
        return replace(
            s, patch_size=max(s.patch_size - 2, 5), group_size=s.group_size + 20
        )
