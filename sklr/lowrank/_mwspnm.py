"""MWSpNM (Shi, Liu, Hu, Li and Wang), and MCWSNM, which it extends."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from .._denoiser.scene import Scene
from .._estimator.base import with_parameters
from .._estimator.parameters import NotNegative, Range, Share
from ..patches._groups import Groups
from ._engine.admm import AdmmDenoiser, Problem
from ._engine.passes import PassSettings, deviation
from ._engine.reweighting import schatten_rule, weight_constant
from ._engine.svd import Shrinkage


@with_parameters
class _SchattenDenoiser(AdmmDenoiser):
    lam: NotNegative = 3.5
    p: Share = 0.9

    _camera_gain: ClassVar = 0.57
    search_space: ClassVar = {
        "lam": Range(1.0, 8.0, log=True),
        "p": Range(0.7, 1.0),
        "rho": Range(0.1, 6.0, log=True),
    }

    def _check_settings(self) -> None:
        if self.p == 0:
            raise ValueError("p must be above 0: it is the power of the Schatten norm.")
        super()._check_settings()

    def _defaults(self, scene: Scene) -> PassSettings:
        s = super()._defaults(scene)
        if scene.correlated:
            return replace(s, rho=3.0)
        if scene.has_equal_channels:
            return replace(s, group_size=70, stride=6, delta=0.04, gamma=0.8)
        return replace(s, group_size=68, stride=6, delta=0.04, gamma=0.72)

    def _weights(self, variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return squared weights, and the variance ``[block][lane]`` at weight 1."""
        raise NotImplementedError

    def _problem(
        self, s: PassSettings, groups: Groups, variances: np.ndarray
    ) -> Problem:
        weights, variance = self._weights(variances)
        c = weight_constant(self.lam, groups.values.shape[3], variance)

        def prox(rho: float) -> Shrinkage:
            return schatten_rule(2 * c / rho, self.p)  # (13)

        def penalty(x: np.ndarray) -> np.ndarray:  # with the weights 2 c / x ** (1 / p)
            terms = np.power(x, self.p - 1 / self.p, where=x > 0, out=np.zeros_like(x))
            return (2 * c * terms).sum(axis=-1)

        return Problem(weights, prox, penalty, result="Z")


@with_parameters
class MWSpNM(_SchattenDenoiser):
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

    _weight_power: ClassVar = 1

    def _weights(self, variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sigma_c = deviation(variances[:, :, :1])
        sigma_m = deviation(variances.mean(axis=1, keepdims=True))  # (33)
        quietest = sigma_c.min(axis=1, keepdims=True)
        typical = sigma_m.mean(axis=2, keepdims=True)
        W1_squared, W2_squared = quietest / sigma_c, typical / sigma_m  # (9)
        return W1_squared * W2_squared, (quietest * typical)[:, 0, 0]


@with_parameters
class MCWSNM(_SchattenDenoiser):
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

    def _weights(self, variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sigma_c = deviation(variances[:, :, :1])
        quietest = sigma_c.min(axis=1, keepdims=True)
        return (quietest / sigma_c) ** 2, quietest[:, 0, 0] ** 2
