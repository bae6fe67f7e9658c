"""How the level of noise depends on channel, brightness and place.

A curve and a profile are fitted to the blocks' readings by weighted least squares, in
the logarithm. Each is behind a learnt gate, which is shut where it explains too little.
The fit of the network runs through these steps, so a change to them needs a new one.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from .network import NetworkOutput, dense
from .tiles import KNOTS

#: A curve or a profile counts if the logarithm of its level has this deviation.
MIN_LOG_SPREAD = 0.04
#: The profile is smoothed twice: the width in blocks, and the weight of no change.
PROFILE_SMOOTHING = (4.0, 0.05), (1.2, 0.5)

#: Fits ``[channel][plane][row][column]``.
Fit = Callable[[np.ndarray], np.ndarray]


class Level(NamedTuple):
    """The logarithm of the level: ``base``, plus a curve, plus ``profile``."""

    #: ``[channel]``.
    base: np.ndarray
    #: ``[channel][knot]``, and that curve at each block.
    knots: np.ndarray
    curve: np.ndarray
    #: ``[row][column]``, by block.
    profile: np.ndarray


@cache
def curve_penalty() -> np.ndarray:
    """Return the quadratic form that keeps a curve smooth, and near zero."""
    slopes, bends = (np.diff(np.eye(KNOTS), order, axis=0) for order in (1, 2))
    return 0.1 * slopes.T @ slopes + 2 * bends.T @ bends + 0.01 * np.eye(KNOTS)


def smoother(length: int, width: float) -> np.ndarray:
    """Return a Gaussian blur as a matrix."""
    gaps = np.subtract.outer(np.arange(length), np.arange(length)) / width
    weights = np.exp(-(gaps**2) / 2) / (width * np.sqrt(2 * np.pi))
    return np.where(np.abs(gaps) < 6, weights, 0).astype(np.float32)


def curve_fitter(places: np.ndarray, weights: np.ndarray) -> tuple[Fit, Fit]:
    """Return what fits the knots of broken lines, and what reads them at blocks."""
    channels = len(places)
    below = np.minimum(places.astype(int), KNOTS - 2)
    above = places - below.astype(np.float32)
    below += KNOTS * np.arange(channels)[:, None, None, None]

    def by_knot(values: np.ndarray) -> np.ndarray:
        sums = np.bincount(below.ravel(), values.ravel(), channels * KNOTS)
        return sums.reshape(channels, KNOTS)

    def shared_out(values: np.ndarray) -> np.ndarray:
        upper = by_knot(values * above)
        return by_knot(values) - upper + np.roll(upper, 1, axis=1)

    joints = by_knot(weights * above * (1 - above))[..., None] * np.eye(KNOTS, k=1)
    joints = joints + joints.mT
    diagonal = (shared_out(weights) - joints.sum(axis=2))[..., None] * np.eye(KNOTS)
    solver = np.linalg.inv(diagonal + joints + curve_penalty())

    def fit(values: np.ndarray) -> np.ndarray:
        return np.einsum("ckj,cj->ck", solver, shared_out(weights * values))

    def read(knots: np.ndarray) -> np.ndarray:
        flat = knots.astype(np.float32).ravel()
        return flat[below] + above * np.diff(flat)[below]

    return fit, read


def _profile_fitter(weights: np.ndarray) -> Fit:
    """Return what smooths values. Where the weights are low, it takes from further."""
    mass, steps = weights.sum(axis=(0, 1)), []
    for width, ridge in PROFILE_SMOOTHING:
        down, across = (smoother(n, width) for n in mass.shape)
        steps.append((down, across, down @ mass @ across + ridge))

    def fit(values: np.ndarray) -> np.ndarray:
        sums, profile = (values * weights).sum(axis=(0, 1)), np.zeros_like(mass)
        for down, across, near in steps:
            profile += down @ (sums - mass * profile) @ across / near
        return profile

    return fit


def fit_level(reading: NetworkOutput, places: np.ndarray, kind: str = "auto") -> Level:
    """Fit the level. The ``kind`` "white" shuts both gates, and "varying" opens one."""
    weights, blocks = reading.weights, (1, 2, 3)
    base = np.average(reading.levels, blocks, weights)
    rest = reading.levels - base[:, None, None, None]
    fit_knots, at_blocks = curve_fitter(places, weights)
    fit_profile = _profile_fitter(weights)

    # The gates see how much each explains, alone and after the other.
    curve, profile = at_blocks(fit_knots(rest)), fit_profile(rest)
    tried = [rest, rest - curve, rest - profile, curve, profile]
    tried += fit_profile(rest - curve), at_blocks(fit_knots(rest - profile))
    spreads = np.log([np.sum(x**2 * weights) / weights.sum() + 1e-3 for x in tried])
    evidence = spreads / 2 + 1.5, 2 * (spreads[1:3] - spreads[0]), reading.hints
    hidden = dense("gate.0", np.concatenate(evidence, dtype=np.float32)).clip(0)
    of_curve, of_profile = expit(2 * reading.hints[:2] + dense("gate.2", hidden))
    if kind == "white":
        of_curve = of_profile = 0
    elif kind == "varying":
        of_profile = 1

    profile *= of_profile * (1 - of_curve)
    for _ in range(2):
        knots = of_curve * fit_knots(rest - profile)
        curve = at_blocks(knots)
        profile = of_profile * fit_profile(rest - curve)
    return Level(base, knots, curve, profile)
