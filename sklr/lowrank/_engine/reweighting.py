"""Weights that follow the singular values, as WNNM and its successors set them."""

from functools import cache

import numpy as np

from .._penalties import WeightedNuclearNorm, WeightedSchattenNorm, power
from .svd import Shrinkage

_TINY = np.float32(1e-8)


def weight_constant(lam: float, group_size: int, variance: np.ndarray) -> np.ndarray:
    """Return ``lam 2 sqrt(2 N) sigma^2`` as ``[block][lane][1]``."""
    return np.float32(lam * np.sqrt(8 * group_size)) * variance[..., None]


def wnnm_rule(lam: float, group_size: int, variance: np.ndarray) -> Shrinkage:
    """Shrink by weights inverse to the clean values, renewed three times."""
    constant = weight_constant(lam, group_size, variance)
    noise = group_size * variance[..., None]

    def rule(values: np.ndarray) -> np.ndarray:
        clean = np.sqrt(np.maximum(values**2 - noise, 0))
        for _ in range(3):
            clean = WeightedNuclearNorm().prox(values, constant / (clean + _TINY))
        return clean

    # The first step gives zero where v * sqrt(v^2 - noise) is under the constant.
    return Shrinkage(rule, np.sqrt((noise + np.hypot(noise, 2 * constant)) / 2))


def fixed_point_rule(constant: np.ndarray) -> Shrinkage:
    """Solve ``x = v - constant / x``, the limit of that renewal, in closed form."""

    def rule(values: np.ndarray) -> np.ndarray:
        square = values**2 - 4 * constant
        return np.where(square >= 0, (values + np.sqrt(np.abs(square))) / 2, 0)

    return Shrinkage(rule, 2 * np.sqrt(constant))


@cache
@np.errstate(divide="ignore")
def _schatten_gains(p: float) -> tuple[float, np.ndarray]:
    """Return the least constant that turns a value of one to zero, and gains below."""
    penalty = WeightedSchattenNorm(p=p, n_iter=4)

    def gains(constants: np.ndarray) -> np.ndarray:
        ones = clean = np.ones_like(constants)
        for _ in range(4):
            clean = penalty.prox(ones, constants / (power(clean, 1 / p) + _TINY))
        return clean

    low, high = 0.0, 1.0
    for _ in range(30):
        middle = (low + high) / 2
        low, high = (middle, high) if gains(np.array([middle]))[0] else (low, middle)
    return low, gains(np.linspace(0, low, 4096))


def schatten_rule(constant: np.ndarray, p: float) -> Shrinkage:
    """Threshold with weights ``constant / x ** (1 / p)``, renewed four times.

    The gain depends on just one ratio of constant and value, so a table holds it.
    """
    (last, gains), exponent = _schatten_gains(float(p)), 2 - p + 1 / p
    cutoff = (constant / last) ** (1 / exponent)

    def rule(values: np.ndarray) -> np.ndarray:
        ratios = np.minimum(cutoff / (values + 1e-30), 1) ** exponent
        at = ratios * (len(gains) - 1)
        below = np.minimum(at.astype(int), len(gains) - 2)
        gain = gains[below] + (at - below) * (gains[below + 1] - gains[below])
        return np.where(values > cutoff, values * gain, 0).astype(values.dtype)

    return Shrinkage(rule, cutoff)
