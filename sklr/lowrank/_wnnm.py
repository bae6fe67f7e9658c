"""WNNM (Gu et al.) and its multi-channel form (Xu, Zhang, Zhang and Feng)."""

from types import SimpleNamespace
from typing import Any, ClassVar, Literal

import numpy as np

from .._core.estimator import with_parameters
from .._core.parameters import NotNegative, Range, Switch
from .._core.tiling import Workers
from .._denoiser.scene import Scene
from ..patches._groups import Groups
from ._engine.admm import AdmmDenoiser, Problem
from ._engine.passes import PassDenoiser, by_level, deviation, stacked
from ._engine.reweighting import fixed_point_rule, weight_constant, wnnm_rule
from ._engine.svd import shrink

_WNNM_LEVELS = {
    "up_to": (20, 40, 60),
    "patch_size": (6, 7, 8, 9),
    "group_size": (60, 80, 110, 130),
    "stride": (2, 3, 3, 4),
    "n_passes": (8, 12, 14, 14),
    "gamma": (0.54, 0.56, 0.58, 0.58),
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

    def _defaults(self, scene: Scene) -> dict[str, Any]:
        defaults = by_level(_WNNM_LEVELS, scene.sigma_255)
        defaults |= dict(search_radius=self._widest_search, delta=0.1)
        if self.channels == "concatenated" and len(scene.planes) > 1:
            defaults |= dict(patch_size=6, group_size=70, stride=5, n_passes=8)
        return defaults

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

    def _solve(
        self, s: SimpleNamespace, groups: Groups, variances: np.ndarray
    ) -> Groups:
        Y = stacked(groups.values)
        variance = deviation(variances[:, :, 0].mean(axis=1)) ** 2  # at the key patch
        shrink(Y, *wnnm_rule(s.lam, Y.shape[2], variance), out=Y)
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

    def _defaults(self, scene: Scene) -> dict[str, Any]:
        if scene.correlated:
            own = dict(group_size=45, rho=6.0, n_passes=2, delta=0.0, gamma=1.0)
        else:
            own = dict(group_size=70, stride=6, n_passes=3, delta=0.1, gamma=0.65)
            if np.ptp(scene.sigma):
                own |= dict(group_size=60, delta=0.06, gamma=0.6)
        return super()._defaults(scene) | own

    def _problem(
        self, s: SimpleNamespace, groups: Groups, variances: np.ndarray
    ) -> Problem:
        variances = variances[:, :, :1]  # at the key patch
        if s.equal_weights:
            variances = variances.mean(axis=1, keepdims=True)
        sigma_c = deviation(variances)
        quietest = sigma_c.min(axis=1, keepdims=True)
        W = quietest / sigma_c  # (9)
        C = weight_constant(s.lam, groups.values.shape[3], quietest[:, 0, 0] ** 2)

        def prox(rho: float) -> tuple[Any, ...]:
            return fixed_point_rule(2 * C / rho)  # (16)

        def penalty(x: np.ndarray) -> np.ndarray:  # with the weights 2 C / x
            return (2 * C * (x > 0)).sum(axis=-1)

        return Problem(W**2, prox, penalty, result="Z")
