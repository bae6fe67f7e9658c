"""WNNM (Gu et al.) and its multi-channel form (Xu, Zhang, Zhang and Feng)."""

from dataclasses import replace
from functools import partial
from typing import ClassVar, Literal

import numpy as np

from .._denoiser.scene import Scene
from .._estimator.base import with_parameters
from .._estimator.parameters import NotNegative, Range, Switch
from .._run.workers import Workers
from ..patches._groups import Groups
from ._engine.admm import AdmmDenoiser, Problem
from ._engine.passes import PassDenoiser, PassSettings, by_level, deviation, stacked
from ._engine.reweighting import fixed_point_rule, weight_constant, wnnm_rule
from ._engine.svd import Shrinkage, shrink

_wnnm = partial(PassSettings, search_radius=30, delta=0.1)
#: The authors' settings, by the highest `Scene.sigma_255` that they are for.
_WNNM_LEVELS = {
    20: _wnnm(patch_size=6, group_size=60, stride=2, n_passes=8, gamma=0.54),
    40: _wnnm(patch_size=7, group_size=80, stride=3, n_passes=12, gamma=0.56),
    60: _wnnm(patch_size=8, group_size=110, stride=3, n_passes=14, gamma=0.58),
    np.inf: _wnnm(patch_size=9, group_size=130, stride=4, n_passes=14, gamma=0.58),
}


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

    def _defaults(self, scene: Scene) -> PassSettings:
        s = by_level(_WNNM_LEVELS, scene.sigma_255)
        if self.channels == "concatenated" and len(scene.planes) > 1:
            return replace(s, patch_size=6, group_size=70, stride=5, n_passes=8)
        return s

    def _denoise(self, scene: Scene, workers: Workers) -> np.ndarray:
        if self.channels == "concatenated":
            return super()._denoise(scene, workers)
        parts, alone = [], scene._replace(sigma=np.ones(1, np.float32))
        for plane, sigma in zip(scene.planes, scene.sigma, strict=True):
            level = scene.sigma_255 * sigma
            parts.append(alone._replace(planes=plane[None] / sigma, sigma_255=level))
        workers.stages = sum(self._settings(part).n_passes for part in parts)
        results = [self._run_passes(self._settings(p), p, workers) for p in parts]
        return np.concatenate(results) * scene.sigma[:, None, None, None]

    def _solve(self, s: PassSettings, groups: Groups, variances: np.ndarray) -> Groups:
        Y = stacked(groups.values)
        variance = deviation(variances[:, :, 0].mean(axis=1)) ** 2  # at the key patch
        shrink(Y, *wnnm_rule(self.lam, Y.shape[2], variance), out=Y)
        return groups


@with_parameters
class MCWNNM(AdmmDenoiser):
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

    _camera_gain: ClassVar = 0.42
    search_space: ClassVar = {
        "lam": Range(0.6, 4.0, log=True),
        "rho": Range(0.1, 10.0, log=True),
        "gamma": Range(0.4, 1.0),
    }

    def _defaults(self, scene: Scene) -> PassSettings:
        s = super()._defaults(scene)
        if scene.correlated:
            return replace(s, group_size=45, rho=6.0)
        s = replace(s, stride=6, n_passes=3)
        if scene.has_equal_channels:
            return replace(s, group_size=70, delta=0.1, gamma=0.65)
        return replace(s, delta=0.06, gamma=0.6)

    def _problem(
        self, s: PassSettings, groups: Groups, variances: np.ndarray
    ) -> Problem:
        variances = variances[:, :, :1]  # at the key patch
        if self.equal_weights:
            variances = variances.mean(axis=1, keepdims=True)
        sigma_c = deviation(variances)
        quietest = sigma_c.min(axis=1, keepdims=True)
        W = quietest / sigma_c  # (9)
        C = weight_constant(self.lam, groups.values.shape[3], quietest[:, 0, 0] ** 2)

        def prox(rho: float) -> Shrinkage:
            return fixed_point_rule(2 * C / rho)  # (16)

        def penalty(x: np.ndarray) -> np.ndarray:  # with the weights 2 C / x
            return (2 * C * (x > 0)).sum(axis=-1)

        return Problem(W**2, prox, penalty, result="Z")
