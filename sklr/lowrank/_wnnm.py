"""WNNM (Gu et al.) and its multi-channel form (Xu, Zhang, Zhang and Feng)."""

from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Literal

import numpy as np

from .._denoiser.scene import Scene
from .._denoiser.summary import Summary
from .._estimator.base import with_parameters
from .._estimator.parameters import (
    AtLeastOne,
    Count,
    NotNegative,
    Positive,
    Range,
    Switch,
)
from .._run.workers import Workers
from ..patches._groups import Groups
from ._engine.admm import Problem
from ._engine.admm_solver import AdmmSolver, noise_ratio
from ._engine.pass_denoiser import PassDenoiser, PassSettings, by_level, noise_kind
from ._engine.passes import Solver, deviation, stacked
from ._engine.reweighting import fixed_point_rule, weight_constant, wnnm_rule
from ._engine.svd import Shrinkage, shrink

#: WNNM's authors' settings, by the highest `Summary.sigma_255` that they are for.
_WNNM_DEFAULTS = {
    # patch, group, stride, radius, passes, delta, gamma
    20: PassSettings(6, 60, 2, 30, 8, 0.1, 0.54),
    40: PassSettings(7, 80, 3, 30, 12, 0.1, 0.56),
    60: PassSettings(8, 110, 3, 30, 14, 0.1, 0.58),
    np.inf: PassSettings(9, 130, 4, 30, 14, 0.1, 0.58),
}
#: MC-WNNM's defaults, by kind of noise.
_MCWNNM_DEFAULTS = {
    # patch, group, stride, radius, passes, delta, gamma, rho
    "equal": PassSettings(6, 70, 6, 20, 3, 0.1, 0.65, 2.3),
    "unequal": PassSettings(6, 60, 6, 20, 3, 0.06, 0.6, 2.3),
    "camera": PassSettings(6, 45, 5, 35, 2, 0.0, 1.0, 6.0),
}


def wnnm(groups: Groups, variances: np.ndarray, lam: float) -> Groups:
    """Shrink each group's singular values, by weights inverse to the clean ones."""
    Y = stacked(groups.values)
    variance = deviation(variances[:, :, 0].mean(axis=1)) ** 2  # at the key patch
    shrink(Y, *wnnm_rule(lam, Y.shape[2], variance), out=Y)
    return groups


def mcwnnm(
    groups: Groups, variances: np.ndarray, lam: float, equal_weights: bool
) -> Problem:
    """Pose ``|W (Y - X)|^2 + |X|_w`` for a batch of groups."""
    variances = variances[:, :, :1]  # at the key patch
    if equal_weights:
        variances = variances.mean(axis=1, keepdims=True)
    sigma_c = deviation(variances)
    quietest = sigma_c.min(axis=1, keepdims=True)
    W = quietest / sigma_c  # (9)
    C = weight_constant(lam, groups.values.shape[3], quietest[:, 0, 0] ** 2)

    def prox(rho: float) -> Shrinkage:
        return fixed_point_rule(2 * C / rho)  # (16)

    def penalty(x: np.ndarray) -> np.ndarray:  # with the weights 2 C / x
        return (2 * C * (x > 0)).sum(axis=-1)

    return Problem(W**2, prox, "Z", penalty)


@dataclass(frozen=True)
class _ByChannel(PassSettings):
    """The settings of each channel, for WNNM on separate ones."""

    each: tuple[PassSettings, ...] = ()


@with_parameters
class WNNM(PassDenoiser):
    """Weighted nuclear norm minimisation (Gu, Zhang, Zuo and Feng, 2014).

    Settings left at None follow the noise level, as in the authors' experiments.

    Parameters
    ----------
    lam : float, default=1.0
        Multiplies the weights.
    channels : {"separate", "concatenated"}, default="separate"
        Denoise colour channel by channel, or stacked in one matrix under one noise
        level: the baselines WNNM-1 and WNNM-2 of the MC-WNNM paper.
    {passes}
    {common}

    References
    ----------
    S. Gu, L. Zhang, W. Zuo and X. Feng, "Weighted nuclear norm minimization with
    application to image denoising", CVPR 2014.

    {example}
    """

    lam: NotNegative = 1.0
    channels: Literal["separate", "concatenated"] = "separate"

    _widest_search: ClassVar = 30
    search_space: ClassVar = {
        "lam": Range(0.4, 2.5, log=True),
        "gamma": Range(0.4, 0.8),
    }

    def _defaults(self, summary: Summary) -> PassSettings:
        row = by_level(_WNNM_DEFAULTS, summary.sigma_255)
        if self.channels == "concatenated" and len(summary.noise.sigma) > 1:
            return replace(row, patch_size=6, group_size=70, stride=5, n_passes=8)
        return row

    def _solver(self, plan: PassSettings) -> Solver:
        return partial(wnnm, lam=self.lam)

    def _plan(self, summary: Summary) -> PassSettings:
        plan_of = super()._plan
        if self.channels == "concatenated":
            return plan_of(summary)
        levels = summary.sigma_255 * summary.noise.sigma
        each = [plan_of(summary._replace(sigma_255=x)) for x in levels]
        return _ByChannel(**vars(each[0]), each=tuple(each))

    def _chosen(self, plan: PassSettings) -> dict[str, object]:
        each = plan.each if isinstance(plan, _ByChannel) else ()
        return {
            k: v
            for k, v in vars(plan).items()
            if all(getattr(s, k, None) == v for s in each)
        }

    def _denoise(
        self, scene: Scene, plan: PassSettings, workers: Workers
    ) -> np.ndarray:
        if not isinstance(plan, _ByChannel):
            return super()._denoise(scene, plan, workers)
        results, workers = [], workers.with_share(1 / len(plan.each))
        for planes, sigma, own in zip(
            scene.planes, scene.noise.sigma, plan.each, strict=True
        ):
            channel = scene.with_unit_noise(planes[None] / sigma)
            results.append(super()._denoise(channel, own, workers) * sigma)
        return np.concatenate(results)


@with_parameters
class MCWNNM(PassDenoiser):
    """Multi-channel WNNM (Xu, Zhang, Zhang and Feng, 2017).

    Minimises ``|W (Y - X)|^2 + |X|_w`` by ADMM, where ``W`` weighs each channel by its
    noise. Settings left at None follow the kind of noise.

    Parameters
    ----------
    lam : float, default=1.7
        Multiplies the weights of the nuclear norm.
    equal_weights : bool, default=False
        Give all channels one noise level: the paper's baseline WNNM-3. For its
        other two baselines, see `WNNM`.
    {admm}
    {passes}
    {common}

    References
    ----------
    J. Xu, L. Zhang, D. Zhang and X. Feng, "Multi-channel Weighted Nuclear Norm
    Minimization for Real Color Image Denoising", 2017.

    {example}
    """

    lam: NotNegative = 1.7
    equal_weights: Switch = False
    rho: Positive | None = None
    mu: AtLeastOne = 1.001
    n_iter: Count = 10
    tol: NotNegative = 1e-3

    _camera_gain: ClassVar = 0.42
    search_space: ClassVar = {
        "lam": Range(0.6, 4.0, log=True),
        "rho": Range(0.1, 10.0, log=True),
        "gamma": Range(0.4, 1.0),
    }

    def _defaults(self, summary: Summary) -> PassSettings:
        row = _MCWNNM_DEFAULTS[noise_kind(summary)]
        if summary.noise.correlated:
            return row
        # ADMM starts from zero, and a channel whose weight is far under rho does not
        # get back to its data in ten iterations.
        return replace(row, rho=row.rho * noise_ratio(summary.noise.sigma))

    def _solver(self, plan: PassSettings) -> AdmmSolver:
        pose = partial(mcwnnm, lam=self.lam, equal_weights=self.equal_weights)
        return AdmmSolver(pose, plan.rho, self.mu, self.n_iter, self.tol)
