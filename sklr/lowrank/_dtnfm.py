"""DtNFM (Shan, Hu and Wang), and NNFNM, which it extends."""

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
    Range,
    Share,
    Whole,
)
from ..patches._groups import Groups
from ._engine.admm import Problem
from ._engine.admm_solver import AdmmSolver, noise_ratio
from ._engine.pass_denoiser import PassDenoiser, PassSettings, by_level, noise_kind
from ._engine.passes import deviation
from ._engine.svd import Shrinkage
from ._penalties import TNF, Penalty
from ._penalty_check import shrinkage_of

#: The defaults, by kind of noise. Near patches share a camera's, so they search
#: further.
_DEFAULTS = {
    # patch, group, stride, radius, passes, delta, gamma, rho, t
    "grey": PassSettings(6, 60, 5, 20, 4, 0.05, 1.1, 0.35, 2),
    "colour": PassSettings(5, 50, 5, 23, 4, 0.02, 1.05, 0.35, 2),
    "camera": PassSettings(6, 80, 5, 35, 2, 0.0, 1.1, 0.35, 0),
}
#: The passes for white noise, by the highest `Summary.sigma_255` that they are for.
_PASSES = {1.5: 1, 5: 2, np.inf: 4}
#: ``rho`` is at most this many times the least channel weight, or that channel does not
#: converge to its data. It gains 0.05 dB on the paper's noise of (20, 35, 5).
_MAX_RHO_PER_WEIGHT = 2.3
#: The `Denoiser._camera_gain` of the methods that pose this problem.
CAMERA_GAIN = 0.84
#: The mean squared weight in the paper's two synthetic experiments, and the rows of a
#: group's matrix there. Scaling to these lets one ``lam`` suit any noise, and grey.
_PAPERS_MEAN_WEIGHT = 0.37
_PAPERS_ROWS = 108
#: Where searches look. The order is part of a stored study's name.
_SPACE = {
    "lam": Range(0.3, 3.0, log=True),
    "alpha": Range(0.5, 8.0, log=True),
    "rho": Range(0.05, 1.5, log=True),
}


def dtnfm(
    groups: Groups, variances: np.ndarray, lam: float, penalty: Penalty, p: float | None
) -> Problem:
    """Pose (14), ``|C (Y - X) S|^2 + lam * penalty(X)``, for a batch of groups."""
    _, channels, pixels, n, _ = groups.values.shape
    sigma_j = deviation(variances.mean(axis=1, keepdims=True))  # (18)
    sigma_c = deviation(variances[:, :, :1])  # (19), at the key patch
    v_c, v_s = _variation(sigma_c, axis=1), _variation(sigma_j, axis=2)
    share = (v_c + 1e-4) / (v_c + v_s + 2e-4) if p is None else p  # (20)
    quietest = sigma_c.min(axis=1, keepdims=True)
    C = (quietest / sigma_c) ** share
    S = (sigma_j.min(axis=2, keepdims=True) / sigma_j) ** (1 - share)

    # The scaling of the authors' script, carried over to any pattern of noise.
    weights = (C * S) ** 2
    weights *= _PAPERS_MEAN_WEIGHT / weights.mean(axis=(1, 2), keepdims=True)
    size = (6 * (2 * n) ** 0.5) ** 0.5 * (channels * pixels / _PAPERS_ROWS) ** (1 / 3)
    strength = np.float32(lam * size) * quietest[:, 0, 0]

    def prox(rho: float) -> Shrinkage:
        return shrinkage_of(penalty, tau=strength[..., None] / rho)  # (35)

    problem = Problem(weights, prox, "X", lambda x: strength * penalty.value(x))
    if type(penalty) is not TNF:
        return problem
    by_group = np.ascontiguousarray(strength, np.float32)
    return problem._replace(tnf=(by_group, np.float32(penalty.alpha), int(penalty.t)))


def _variation(levels: np.ndarray, axis: int) -> np.ndarray:
    """Return the coefficient of variation."""
    return levels.std(axis, keepdims=True) / levels.mean(axis, keepdims=True)


def _defaults_for(summary: Summary) -> PassSettings:
    if summary.noise.correlated:
        return _DEFAULTS["camera"]
    row = _DEFAULTS["grey" if len(summary.noise.sigma) == 1 else "colour"]
    rho = min(row.rho, _MAX_RHO_PER_WEIGHT * noise_ratio(summary.noise.sigma))
    return replace(row, n_passes=by_level(_PASSES, summary.sigma_255), rho=rho)


def dtnfm_defaults(summary: Summary) -> PassSettings:
    """Return DtNFM's settings for an image's noise."""
    row = _defaults_for(summary)
    is_even = len(summary.noise.sigma) > 1 and not summary.noise_varies
    if is_even and noise_kind(summary) == "equal" and 5 < summary.sigma_255 < 40:
        # As good as four passes, to 0.02 dB, in three quarters of the time.
        return replace(row, n_passes=3, gamma=1.2)
    return row


@with_parameters
class DtNFM(PassDenoiser):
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

    lam: NotNegative = 0.8
    alpha: NotNegative = 5.0
    t: Whole | None = None
    p: Share | None = None
    rho: Positive | None = None
    mu: AtLeastOne = 1.002
    n_iter: Count = 10
    tol: NotNegative = 1e-3

    _camera_gain: ClassVar = CAMERA_GAIN
    search_space: ClassVar = _SPACE | {"t": Range(0, 8)}

    def _defaults(self, summary: Summary) -> PassSettings:
        return dtnfm_defaults(summary)

    def _solver(self, plan: PassSettings) -> AdmmSolver:
        pose = partial(dtnfm, lam=self.lam, penalty=TNF(self.alpha, plan.t), p=self.p)
        return AdmmSolver(pose, plan.rho, self.mu, self.n_iter, self.tol)


@with_parameters
class NNFNM(PassDenoiser):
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

    lam: NotNegative = 0.8
    alpha: NotNegative = 5.0
    rho: Positive | None = None
    mu: AtLeastOne = 1.002
    n_iter: Count = 10
    tol: NotNegative = 1e-3

    _camera_gain: ClassVar = CAMERA_GAIN
    search_space: ClassVar = _SPACE

    def _defaults(self, summary: Summary) -> PassSettings:
        row = _defaults_for(summary)
        return replace(row, group_size=45, n_passes=min(row.n_passes, 3))

    def _solver(self, plan: PassSettings) -> AdmmSolver:
        pose = partial(dtnfm, lam=self.lam, penalty=TNF(self.alpha), p=1)
        return AdmmSolver(pose, plan.rho, self.mu, self.n_iter, self.tol)
