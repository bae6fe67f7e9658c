"""DtNFM (Shan, Hu and Wang), and NNFNM, which it extends."""

from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np

from .._denoiser.scene import Scene
from .._estimator.base import with_parameters
from .._estimator.parameters import AtLeastOne, NotNegative, Range, Share, Whole
from ..patches._groups import Groups
from ._engine.admm import AdmmDenoiser, Problem
from ._engine.passes import PassSettings, by_level, deviation
from ._engine.svd import Shrinkage
from ._penalties import TNF, Penalty

#: The mean squared weight in the paper's two synthetic experiments.
_MEAN_WEIGHT = 0.37
#: The rows of a group's matrix there.
_ROWS = 108
#: The passes for white noise, by the highest `Scene.sigma_255` that they are for.
_PASSES = {1.5: 1, 5: 2, np.inf: 4}
#: Where searches look. The order is part of a stored study's name.
_SPACE = {
    "lam": Range(0.3, 3.0, log=True),
    "alpha": Range(0.5, 8.0, log=True),
    "rho": Range(0.05, 1.5, log=True),
}


@with_parameters
class _TnfDenoiser(AdmmDenoiser):
    lam: NotNegative = 0.8
    mu: AtLeastOne = 1.002

    _most_rho: ClassVar = 0.35
    _camera_gain: ClassVar = 0.84

    def _defaults(self, scene: Scene) -> PassSettings:
        s = super()._defaults(scene)
        if scene.correlated:
            return replace(s, group_size=80, gamma=1.1)
        s = replace(s, n_passes=by_level(_PASSES, scene.sigma_255), t=2)
        if len(scene.planes) == 1:
            return replace(s, delta=0.05, gamma=1.1)
        s = replace(s, patch_size=5, group_size=50, search_radius=23)
        return replace(s, delta=0.02, gamma=1.05)


def _scaled_problem(
    lam: float, penalty: Penalty, groups: Groups, weights: np.ndarray, level: np.ndarray
) -> Problem:
    """Pose (14), with squared weights that are 1 where the noise is ``level``."""
    _, channels, pixels, n, _ = groups.values.shape
    # The authors' scaling, carried over to any pattern of noise and to grey.
    weights = weights * (_MEAN_WEIGHT / weights.mean(axis=(1, 2), keepdims=True))
    size = (6 * (2 * n) ** 0.5) ** 0.5 * (channels * pixels / _ROWS) ** (1 / 3)
    strength = np.float32(lam * size) * level[:, 0, 0, :, None]

    def prox(rho: float) -> Shrinkage:
        tau = strength / rho  # (35)
        rule = partial(penalty.prox, tau=tau)
        return Shrinkage(rule, penalty.cutoff(tau), penalty.n_kept)

    by_group = np.ascontiguousarray(strength[..., 0], np.float32)
    problem = Problem(weights, prox, lambda x: by_group * penalty.value(x), "X")
    if type(penalty) is TNF:
        return problem._replace(
            tnf=(by_group, np.float32(penalty.alpha), int(penalty.t))
        )
    return problem


@with_parameters
class DoubleWeighted(_TnfDenoiser):
    """All of DtNFM but its penalty."""

    p: Share | None = None

    def _defaults(self, scene: Scene) -> PassSettings:
        s = super()._defaults(scene)
        even = len(scene.sigma) > 1 and scene.has_equal_channels and scene.level is None
        moderate = 5 < scene.sigma_255 < 40 and not scene.correlated
        return replace(s, n_passes=3, gamma=1.2) if even and moderate else s

    def _penalty(self, s: PassSettings) -> Penalty:
        raise NotImplementedError

    def _problem(
        self, s: PassSettings, groups: Groups, variances: np.ndarray
    ) -> Problem:
        sigma_j = deviation(variances.mean(axis=1, keepdims=True))  # (18)
        sigma_c = deviation(variances[:, :, :1])  # (19), at the key patch
        v_c, v_s = _variation(sigma_c, axis=1), _variation(sigma_j, axis=2)
        p = (v_c + 1e-4) / (v_c + v_s + 2e-4) if self.p is None else self.p  # (20)
        quietest = sigma_c.min(axis=1, keepdims=True)
        C = (quietest / sigma_c) ** p
        S = (sigma_j.min(axis=2, keepdims=True) / sigma_j) ** (1 - p)
        return _scaled_problem(
            self.lam, self._penalty(s), groups, (C * S) ** 2, quietest
        )


@with_parameters
class DtNFM(DoubleWeighted):
    """Double-weighted tNF minimisation (Shan, Hu and Wang).

    Minimises ``|C (Y - X) S|^2 + lam |X|_tNF`` for each patch group by ADMM, where
    ``C`` weighs the channels by their noise and ``S`` the patches. Settings left at
    None follow the kind of noise. `FastDtNFM` is quicker, and usually scores higher.

    Parameters
    ----------
    lam : float, default=0.8
        The strength of the penalty, relative to the noise.
    alpha : float, default=5.0
        The weight of the Frobenius term. Larger values shrink strong components less.
    t : int, optional
        How many leading components are never shrunk: 2, or 0 for camera noise.
    p : float, optional
        The share of ``C`` in the weights, from 0 (only ``S``) to 1 (only ``C``). By
        default each group chooses its own.
    {admm}
    {passes}
    {common}

    References
    ----------
    Y. Shan, D. Hu and Z. Wang, "A Novel Truncated Norm Regularization Method for Multi-
    channel Color Image Denoising".

    {example}
    """

    alpha: NotNegative = 5.0
    t: Whole | None = None

    search_space: ClassVar = _SPACE | {"t": Range(0, 8)}

    def _penalty(self, s: PassSettings) -> Penalty:
        return TNF(self.alpha, s.t)


@with_parameters
class NNFNM(_TnfDenoiser):
    """Nuclear norm minus Frobenius norm minimisation (Shan, Hu, Wang and Jia, 2023).

    This is `DtNFM` with ``t=0`` and no weights on the patches.

    Parameters
    ----------
    lam : float, default=0.8
        The strength of the penalty, relative to the noise.
    alpha : float, default=5.0
        The weight of the Frobenius term. Larger values shrink strong components less.
    {admm}
    {passes}
    {common}

    References
    ----------
    Y. Shan, D. Hu, Z. Wang and T. Jia, "Multi-channel nuclear norm minus Frobenius norm
    minimization for color image denoising", Signal Processing 207, 2023.

    {example}
    """

    alpha: NotNegative = 5.0

    search_space: ClassVar = _SPACE

    def _defaults(self, scene: Scene) -> PassSettings:
        s = super()._defaults(scene)
        return replace(s, group_size=45, n_passes=min(s.n_passes, 3))

    def _problem(
        self, s: PassSettings, groups: Groups, variances: np.ndarray
    ) -> Problem:
        sigma_c = deviation(variances[:, :, :1])
        quietest = sigma_c.min(axis=1, keepdims=True)
        weights = (quietest / sigma_c) ** 2
        return _scaled_problem(self.lam, TNF(self.alpha), groups, weights, quietest)


def _variation(levels: np.ndarray, axis: int) -> np.ndarray:
    return levels.std(axis, keepdims=True) / levels.mean(axis, keepdims=True)
