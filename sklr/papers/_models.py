"""What each authors' script does to a batch of groups, on the scale 0-255."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from .._kernels.memory import scratch
from ..lowrank._engine.admm import Problem, Prox
from ..lowrank._engine.admm_solver import solve
from ..lowrank._engine.passes import stacked
from ..lowrank._engine.reweighting import (
    fixed_point_rule,
    schatten_rule,
    weight_constant,
)
from ..lowrank._engine.svd import Shrinkage, shrink

#: Keeps a ratio finite where both of its terms are zero.
_TINY = 1e-6
#: A threshold under this changes no grey level, so its decomposition is skipped.
_NEGLIGIBLE_THRESHOLD = 0.1
#: A squared weight under this is taken as zero, as it would lead to subnormal floats,
#: which are slow.
_NEGLIGIBLE_WEIGHT = 1e-7
#: A threshold that no singular value reaches.
_UNREACHABLE = np.float32(1e15)
#: MWSpNM's script multiplies the levels of patches by 11, and those of channels by
#: 23.5.
_MWSPNM_PATCH_SHARE = 11 / 23.5


class Levels(NamedTuple):
    """The noise of a batch of groups, as ``[block][channel][patch][lane]``."""

    #: Of each channel at the key patch, so with one patch.
    by_channel: np.ndarray
    #: Of each patch, so with one channel.
    by_patch: np.ndarray


@dataclass(frozen=True)
class ModelSettings:
    """The parameters of `PaperScript` that a model may use."""

    lam: float
    alpha: float
    t: int
    p: float | None
    #: ADMM's penalty at each iteration.
    rhos: list[float]


#: Takes groups ``[block][channel][pixel][patch][lane]``, and returns them denoised.
Model = Callable[[np.ndarray, Levels, ModelSettings], np.ndarray]


def _quietest(levels: np.ndarray) -> np.ndarray:
    """Return each group's lowest level, as ``[block][lane]``."""
    return levels.min(axis=(1, 2))


def _relative_weights(levels: np.ndarray) -> np.ndarray:
    """Return the inverse levels, scaled so that a group's largest is one."""
    return levels.min(axis=(1, 2), keepdims=True) / levels


def _rms_over_channels(levels: Levels) -> np.ndarray:
    return np.sqrt(np.mean(levels.by_channel**2, axis=(1, 2)))


def _admm(
    Y: np.ndarray,
    squared_weights: np.ndarray,
    prox: Prox,
    result: Literal["X", "Z"],
    settings: ModelSettings,
) -> np.ndarray:
    """Run ADMM from zeros, for all of its iterations.

    The scripts often find no noise left in a channel. The threshold is then zero, and
    each iteration only moves X a fixed share of the way to Y.
    """
    squared_weights = np.where(squared_weights < _NEGLIGIBLE_WEIGHT, 0, squared_weights)
    is_free = np.asarray(prox(settings.rhos[0]).cutoff) < _NEGLIGIBLE_THRESHOLD

    def prox_of_the_others(rho: float) -> Shrinkage:
        rule, cutoff, n_kept = prox(rho)
        return Shrinkage(rule, np.where(is_free, _UNREACHABLE, cutoff), n_kept)

    blocks, lanes = np.nonzero(is_free[..., 0])
    weights = squared_weights[blocks, :, None, :, lanes]
    left = np.prod([rho / (2 * weights + rho) for rho in settings.rhos], axis=0)
    free = (1 - left) * Y[blocks, ..., lanes]
    problem = Problem(squared_weights, prox_of_the_others, result)
    X = solve(Y, problem, settings.rhos, tol=0)
    X[blocks, ..., lanes] = free
    return X


def _lifted_tnf(
    threshold: np.ndarray, lift: np.ndarray, alpha: float, t: int
) -> Shrinkage:
    """Apply Theorem 1 of the DtNFM paper, and add ``lift`` to what survives."""

    def rule(values: np.ndarray) -> np.ndarray:
        soft = np.maximum(values - threshold, 0)
        soft[..., :t] = 0
        norm = np.linalg.norm(soft, axis=-1, keepdims=True)
        shrunk = (1 + alpha * threshold / (norm + _TINY)) * soft + lift * (soft > 0)
        shrunk[..., :t] = values[..., :t]
        return shrunk

    return Shrinkage(rule, threshold, t)


def _dtnfm_weights(levels: Levels, p: float | None, least_p: float = 0) -> np.ndarray:
    """Return the squares of C times S, from (18) to (20) of the DtNFM paper."""
    v_c, v_s = (
        x.std(axis=(1, 2), keepdims=True) / x.mean(axis=(1, 2), keepdims=True) + _TINY
        for x in levels
    )
    share = np.maximum(v_c / (v_c + v_s), least_p) if p is None else p
    C = _relative_weights(levels.by_channel) ** share
    S = _relative_weights(levels.by_patch) ** (1 - share)
    return (C * S) ** 2


def _dtnfm_prox(scale: np.ndarray, lift: float, settings: ModelSettings) -> Prox:
    """Threshold at ``lam * scale / rho``, and lift by ``lift * scale / rho``."""

    def prox(rho: float) -> Shrinkage:
        unit = scale[..., None] / rho
        return _lifted_tnf(settings.lam * unit, lift * unit, settings.alpha, settings.t)

    return prox


def _root_of_2n(Y: np.ndarray) -> float:
    return float(np.sqrt(2 * Y.shape[3]))


def dtnfm(Y: np.ndarray, levels: Levels, settings: ModelSettings) -> np.ndarray:
    """DtNFM as in its Tables II and III."""
    scale = (8 * _root_of_2n(Y)) ** 0.5 * _quietest(levels.by_channel)
    prox = _dtnfm_prox(scale, 0.5, settings)
    return _admm(Y, _dtnfm_weights(levels, settings.p), prox, "X", settings)


def dtnfm_varying(Y: np.ndarray, levels: Levels, settings: ModelSettings) -> np.ndarray:
    """DtNFM as in its Table VI, whose threshold grows with the variance."""
    variance = np.hypot(*(_quietest(x) ** 2 for x in levels))
    prox = _dtnfm_prox(_root_of_2n(Y) ** 0.5 * variance, 0, settings)
    return _admm(Y, _dtnfm_weights(levels, settings.p), prox, "X", settings)


def dtnfm_camera(Y: np.ndarray, levels: Levels, settings: ModelSettings) -> np.ndarray:
    """DtNFM as in its Table VII, which gives S little say."""
    scale = (16 * _root_of_2n(Y)) ** 0.5 * _quietest(levels.by_channel)
    weights = _dtnfm_weights(levels, settings.p, least_p=0.95)
    return _admm(Y, weights, _dtnfm_prox(scale, 0.5, settings), "Z", settings)


def nnfnm(Y: np.ndarray, levels: Levels, settings: ModelSettings) -> np.ndarray:
    """NNFNM. A value that passes the threshold is not lowered by it."""
    C = weight_constant(2, Y.shape[3], _quietest(levels.by_channel) ** 2)

    def prox(rho: float) -> Shrinkage:
        unit = np.sqrt(C / rho)
        return _lifted_tnf(2 * settings.lam * unit, unit, settings.alpha, 0)

    return _admm(Y, _relative_weights(levels.by_channel) ** 2, prox, "Z", settings)


def mcwnnm(Y: np.ndarray, levels: Levels, settings: ModelSettings) -> np.ndarray:
    """MC-WNNM, with the closed form (16) as its Z step."""
    C = weight_constant(settings.lam, Y.shape[3], _quietest(levels.by_channel) ** 2)
    weights = _relative_weights(levels.by_channel) ** 2
    return _admm(Y, weights, lambda rho: fixed_point_rule(2 * C / rho), "Z", settings)


def wnnm(Y: np.ndarray, levels: Levels, settings: ModelSettings) -> np.ndarray:
    """WNNM on the stacked channels, under one level."""
    C = weight_constant(settings.lam, Y.shape[3], _rms_over_channels(levels) ** 2)
    X = scratch("admm", *Y.shape)
    shrink(stacked(Y), *fixed_point_rule(C), out=stacked(X))
    return X


def mcwnnm_one_level(
    Y: np.ndarray, levels: Levels, settings: ModelSettings
) -> np.ndarray:
    """MC-WNNM's solver, under one level."""
    one_level = _rms_over_channels(levels)[:, None, None]
    return mcwnnm(Y, levels._replace(by_channel=one_level), settings)


def _schatten(
    Y: np.ndarray, squared_weights: np.ndarray, C: np.ndarray, settings: ModelSettings
) -> np.ndarray:
    """Run ADMM with a Schatten norm. The scripts do not divide its weights by rho."""
    shrinkage = schatten_rule(C, settings.p or 1)
    return _admm(Y, squared_weights, lambda rho: shrinkage, "Z", settings)


def mcwsnm(Y: np.ndarray, levels: Levels, settings: ModelSettings) -> np.ndarray:
    """MCWSNM, whose weights grow with the level and with the size of the matrix."""
    size, mean_level = stacked(Y)[0, ..., 0].size, levels.by_channel.mean(axis=(1, 2))
    C = weight_constant(settings.lam, size, mean_level)
    return _schatten(Y, _relative_weights(levels.by_channel) ** 2, C, settings)


def mwspnm(Y: np.ndarray, levels: Levels, settings: ModelSettings) -> np.ndarray:
    """MWSpNM, with the squares of W1 and W2 from its (9)."""
    C = weight_constant(settings.lam, Y.shape[3], _quietest(levels.by_channel))
    W2_squared = 1 / (_MWSPNM_PATCH_SHARE * levels.by_patch)
    return _schatten(Y, _relative_weights(levels.by_channel) * W2_squared, C, settings)


ModelName = Literal[
    "dtnfm",
    "dtnfm-varying",
    "dtnfm-camera",
    "nnfnm",
    "mcwnnm",
    "mcwnnm-one-level",
    "wnnm",
    "mcwsnm",
    "mwspnm",
]
MODELS: dict[ModelName, Model] = {
    "dtnfm": dtnfm,
    "dtnfm-varying": dtnfm_varying,
    "dtnfm-camera": dtnfm_camera,
    "nnfnm": nnfnm,
    "mcwnnm": mcwnnm,
    "mcwnnm-one-level": mcwnnm_one_level,
    "wnnm": wnnm,
    "mcwsnm": mcwsnm,
    "mwspnm": mwspnm,
}
