"""NFRRM (Huang, Shan, Li and Wang), and RRC, which it extends."""

from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np

from .._denoiser.summary import Summary
from .._estimator.base import with_parameters
from .._estimator.parameters import NotNegative, Positive, Range
from .._kernels.memory import scratch
from .._kernels.reference import reference_matrix
from ..patches._groups import Groups
from ._engine.pass_denoiser import PassDenoiser, PassSettings, by_level
from ._engine.passes import Solver, deviation, stacked
from ._engine.svd import shrink
from ._penalties import TNF

#: The search radius of the defaults.
_RADIUS = 25
_row = partial(
    PassSettings, stride=4, search_radius=_RADIUS, n_passes=8, delta=0.18, gamma=0.86
)
#: NFRRM's defaults, by the highest `Summary.sigma_255` that they are for.
_DEFAULTS = {
    25: _row(patch_size=6, group_size=60),
    35: _row(patch_size=7, group_size=60),
    45: _row(patch_size=7, group_size=70),
    62: _row(patch_size=7, group_size=80),
    87: _row(patch_size=8, group_size=90),
    np.inf: _row(patch_size=9, group_size=100),
}


def nfrrm(
    groups: Groups, variances: np.ndarray, lam: float, alpha: float, h: float
) -> Groups:
    """Shrink the difference between each group and its non-local reference matrix."""
    Y = stacked(groups.values)
    _, rows, n, _ = Y.shape
    distances = np.sqrt(np.square(Y - Y[:, :, :1]).mean(axis=1))
    w = np.exp(-distances / np.float32(h))
    w /= w.sum(axis=1, keepdims=True)  # (10)
    C = scratch("reference", *Y.shape)
    reference_matrix(Y, w, C)  # (11)

    sigma = deviation(variances[:, :, 0].mean(axis=1))[..., None]
    tau = np.float32(lam * (rows**0.5 + n**0.5)) * sigma
    Y -= C  # (14)
    shrink(Y, partial(TNF(alpha).prox, tau=tau), tau, 0, out=Y)  # (16)
    Y += C  # (15)
    return groups


@with_parameters
class NFRRM(PassDenoiser):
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

    lam: NotNegative = 0.57
    alpha: NotNegative = 22.0
    h: Positive = 1.0

    _widest_search: ClassVar = _RADIUS
    search_space: ClassVar = {
        "lam": Range(0.3, 1.5, log=True),
        "alpha": Range(1.0, 40.0, log=True),
        "h": Range(0.3, 30.0, log=True),
        "gamma": Range(0.4, 1.2),
    }

    def _defaults(self, summary: Summary) -> PassSettings:
        return by_level(_DEFAULTS, summary.sigma_255)

    def _solver(self, plan: PassSettings) -> Solver:
        return partial(nfrrm, lam=self.lam, alpha=self.alpha, h=self.h)


@with_parameters
class RRC(PassDenoiser):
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

    _widest_search: ClassVar = _RADIUS
    search_space: ClassVar = {
        "lam": Range(0.05, 0.8, log=True),
        "h": Range(0.3, 30.0, log=True),
        "gamma": Range(0.3, 1.2),
    }

    def _defaults(self, summary: Summary) -> PassSettings:
        # The nuclear norm shrinks strong components too, so it needs gentler passes.
        row = by_level(_DEFAULTS, summary.sigma_255)
        row = replace(row, n_passes=16, delta=0.04, gamma=0.45)
        return replace(
            row, patch_size=max(row.patch_size - 2, 5), group_size=row.group_size + 20
        )

    def _solver(self, plan: PassSettings) -> Solver:
        return partial(nfrrm, lam=self.lam, alpha=0.0, h=self.h)
