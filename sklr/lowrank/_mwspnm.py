"""MWSpNM (Shi, Liu, Hu, Li and Wang), and MCWSNM, which it extends."""

from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np

from .._denoiser.summary import Summary
from .._estimator.base import with_parameters
from .._estimator.parameters import (
    AtLeastOne,
    Count,
    NotNegative,
    Positive,
    PositiveShare,
    Range,
)
from ..patches._groups import Groups
from ._engine.admm import Problem
from ._engine.admm_solver import AdmmSolver, noise_ratio
from ._engine.pass_denoiser import PassDenoiser, PassSettings, noise_kind
from ._engine.passes import deviation
from ._engine.reweighting import schatten_rule, weight_constant
from ._engine.svd import Shrinkage

#: The defaults, by kind of noise.
_DEFAULTS = {
    # patch, group, stride, radius, passes, delta, gamma, rho
    "equal": PassSettings(6, 70, 6, 20, 2, 0.04, 0.8, 2.3),
    "unequal": PassSettings(6, 68, 6, 20, 2, 0.04, 0.72, 2.3),
    "camera": PassSettings(6, 60, 5, 35, 2, 0.0, 1.0, 3.0),
}
#: The `Denoiser._camera_gain` of both methods.
_CAMERA_GAIN = 0.57
#: Where searches look. The order is part of a stored study's name.
_SPACE = {
    "lam": Range(1.0, 8.0, log=True),
    "p": Range(0.7, 1.0),
    "rho": Range(0.1, 6.0, log=True),
}


def mwspnm(
    groups: Groups, variances: np.ndarray, lam: float, p: float, weigh_patches: bool
) -> Problem:
    """Pose ``|W1 (Y - X) W2|^2 + |X|_{w,Sp}^p`` for a batch of groups.

    Without ``weigh_patches`` it is MCWSNM, whose one weight is the square of ``W1``.
    """
    sigma_c = deviation(variances[:, :, :1])  # at the key patch
    quietest = sigma_c.min(axis=1, keepdims=True)
    W1_squared = quietest / sigma_c  # (9)
    if weigh_patches:
        sigma_m = deviation(variances.mean(axis=1, keepdims=True))  # (33)
        typical = sigma_m.mean(axis=2, keepdims=True)
        weights, variance = W1_squared * (typical / sigma_m), quietest * typical  # (9)
    else:
        weights, variance = W1_squared**2, quietest**2
    c = weight_constant(lam, groups.values.shape[3], variance[:, 0, 0])

    def prox(rho: float) -> Shrinkage:
        return schatten_rule(2 * c / rho, p)  # (13)

    def penalty(x: np.ndarray) -> np.ndarray:  # with the weights 2 c / x ** (1 / p)
        terms = np.power(x, p - 1 / p, where=x > 0, out=np.zeros_like(x))
        return (2 * c * terms).sum(axis=-1)

    return Problem(weights, prox, "Z", penalty)


def _defaults_for(summary: Summary, weight_power: float) -> PassSettings:
    """Look the noise up. A channel's weight goes as its noise to minus that power."""
    row = _DEFAULTS[noise_kind(summary)]
    if summary.noise.correlated:
        return row
    # As in MC-WNNM, rho follows the weight of the noisiest channel.
    return replace(row, rho=row.rho * noise_ratio(summary.noise.sigma) ** weight_power)


@with_parameters
class MWSpNM(PassDenoiser):
    """Multi-weighted Schatten p-norm minimisation (Shi, Liu, Hu, Li and Wang, 2023).

    Minimises ``|W1 (Y - X) W2|^2 + |X|_{w,Sp}^p`` by ADMM and generalised soft
    thresholding. ``W1`` weighs the channels by their noise, and ``W2`` the patches.
    Settings left at None follow the kind of noise.

    Parameters
    ----------
    lam : float, default=3.5
        Multiplies the weights of the Schatten norm.
    p : float, default=0.9
        The power of the Schatten norm, above zero and at most one.
    {admm}
    {passes}
    {common}

    References
    ----------
    Y. Shi, T. Liu, D. Hu, C. Li and Z. Wang, "Nonconvex Regularization with Multi-
    Weighted Strategy for Real Color Image Denoising", 2023.

    {example}
    """

    lam: NotNegative = 3.5
    p: PositiveShare = 0.9
    rho: Positive | None = None
    mu: AtLeastOne = 1.001
    n_iter: Count = 10
    tol: NotNegative = 1e-3

    _camera_gain: ClassVar = _CAMERA_GAIN
    search_space: ClassVar = _SPACE

    def _defaults(self, summary: Summary) -> PassSettings:
        return _defaults_for(summary, weight_power=0.5)

    def _solver(self, plan: PassSettings) -> AdmmSolver:
        pose = partial(mwspnm, lam=self.lam, p=self.p, weigh_patches=True)
        return AdmmSolver(pose, plan.rho, self.mu, self.n_iter, self.tol)


@with_parameters
class MCWSNM(PassDenoiser):
    """Multi-channel weighted Schatten p-norm minimisation (Huang, Du and Liu, 2020).

    This is `MWSpNM` without the weights on the patches.

    Parameters
    ----------
    lam : float, default=3.5
        Multiplies the weights of the Schatten norm.
    p : float, default=0.9
        The power of the Schatten norm, above zero and at most one.
    {admm}
    {passes}
    {common}

    References
    ----------
    X. Huang, B. Du and W. Liu, "Multichannel color image denoising via weighted
    Schatten p-norm minimization", IJCAI 2020.

    {example}
    """

    lam: NotNegative = 3.5
    p: PositiveShare = 0.9
    rho: Positive | None = None
    mu: AtLeastOne = 1.001
    n_iter: Count = 10
    tol: NotNegative = 1e-3

    _camera_gain: ClassVar = _CAMERA_GAIN
    search_space: ClassVar = _SPACE

    def _defaults(self, summary: Summary) -> PassSettings:
        return _defaults_for(summary, weight_power=1)

    def _solver(self, plan: PassSettings) -> AdmmSolver:
        pose = partial(mwspnm, lam=self.lam, p=self.p, weigh_patches=False)
        return AdmmSolver(pose, plan.rho, self.mu, self.n_iter, self.tol)
