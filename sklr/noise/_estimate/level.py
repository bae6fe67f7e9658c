"""How the level of noise depends on channel, brightness and place.

A curve and a profile are fitted to the blocks' readings, in the logarithm of the
energy. A *wary* fit, which is for white noise, leans to taking variation for texture.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from .blocks import TINY, Analysis, Blocks
from .readings import Readings

_KNOTS = 20
#: The share of the knots that are spread evenly, and not where the blocks are.
_EVEN_KNOTS = 0.4
#: Dark offsets of the power laws that a curve may follow, in shares of its range.
_OFFSETS = np.geomspace(1e-4, 1, 7)
#: A curve or a profile is dropped at a spread of this, and is whole at twice it.
_LEAST_CURVE, _LEAST_PROFILE = 0.08, 0.2
#: In linear light, the scene's grain makes a profile by chance. So one is also dropped
#: at this share of the curve's spread, which gains 3 dB there with strong colours.
_BESIDE_CURVE = 0.3
#: Those hold for this mean doubt, and grow with it, which spares clean pictures 3 dB.
_USUAL_DOUBT = 0.04
#: Added to each reading's doubt, so that a few sure blocks do not decide the fit.
_LEAST_DOUBT = np.float32(0.03)
#: In grey they also grow with log(contrast / noise), as faint noise is hard to tell
#: from the picture's grain. It gains 1.1 dB at a noise of 3.
_GREY_GRAIN = (1.4, 2.6), (0, 4.2)
#: A wary fit lies under a curve that it drops, by this many spreads: 0.2 dB there.
_UNDER = 1.2
#: Noise under this share of the brightness is faint. Its variance may grow only this
#: much faster than photon noise's, which gains 0.8 dB in linear light.
_FAINT, _FASTEST = 0.05, 1.1
#: The profile's two widths, in blocks, and the weight of no change at each. The
#: lighter one of a wary fit gains 0.2 dB on varying noise.
_SMOOTHING, _WARY_SMOOTHING = ((4.0, 0.3), (1.1, 5.0)), ((4.0, 0.3), (1.1, 1.0))
#: Keeps the knots of a flat picture apart.
_APART = 1e-9


class Level(NamedTuple):
    """The energy of the noise, as a curve for each channel plus one profile."""

    #: ``[channel][knot]``: brightness, and the energy there.
    knots: np.ndarray
    curves: np.ndarray
    #: ``[row][column]`` of the finest lattice, whose middles are ``places``.
    profile: np.ndarray
    places: tuple[np.ndarray, np.ndarray]
    #: The readings' mean doubt, and the spread of what the fit leaves.
    doubt: float
    misfit: float

    def by_brightness(self, means: np.ndarray) -> np.ndarray:
        """Read the curves at ``means[channel][block]``."""
        curves = zip(means, self.knots, self.curves, strict=True)
        return np.array([np.interp(*curve) for curve in curves], np.float32)

    def by_place(self, blocks: Blocks) -> np.ndarray:
        """Read the profile at each block."""
        rows, columns = (
            np.interp(at, known, np.arange(len(known))).round().astype(int)
            for at, known in zip(blocks.places, self.places, strict=True)
        )
        return np.tile(self.profile[rows[:, None], columns].ravel(), blocks.lattice[0])

    def at(self, blocks: Blocks) -> np.ndarray:
        """Return the energy at each block, as ``[channel][block]``."""
        return self.by_brightness(blocks.means) + self.by_place(blocks)


def _knots(means: np.ndarray, top: float) -> np.ndarray:
    """Put knots where the blocks are, but leave no long stretch without one."""
    means = np.append(np.sort(means), max(top, means.max())).astype(float)
    heights = (means - means[0]) / (np.ptp(means) + _APART)
    rank = _EVEN_KNOTS * heights + (1 - _EVEN_KNOTS) * np.linspace(0, 1, len(means))
    return np.interp(np.linspace(0, 1, _KNOTS), rank, means) + _APART * np.arange(
        _KNOTS
    )


def _faded(spread: float, least: float) -> float:
    return float(np.clip(spread / least - 1, 0, 1))


def _fit_curves(
    readings: np.ndarray,
    weights: np.ndarray,
    knots: np.ndarray,
    at: np.ndarray,
    least: float,
    wary: bool,
) -> np.ndarray:
    """Fit smooth broken lines. ``at`` is each block's position among the knots.

    Following a power of the brightness, as photon noise does, is nearly free. That
    carries the curve on where blocks are few.
    """
    steps = [np.diff(np.eye(_KNOTS), order, axis=0) for order in (1, 2)]
    penalty = 60 * steps[0].T @ steps[0] + 800 * steps[1].T @ steps[1]
    curves, masses = np.empty((2, len(at), _KNOTS))
    for c, (y, w, x) in enumerate(zip(readings, weights, at, strict=True)):
        left = np.minimum(x.astype(int), _KNOTS - 2)
        a, b = w * (left + 1 - x), w * (x - left)
        ends = np.concatenate([left, left + 1])
        masses[c] = np.bincount(ends, np.concatenate([a, b]), _KNOTS)
        joint = np.diag(np.bincount(left, a * (x - left), _KNOTS - 1), 1)
        joint += joint.T
        normal = joint + np.diag(masses[c] - joint.sum(axis=1))
        targets = np.bincount(ends, np.concatenate([a * y, b * y]), _KNOTS)
        laws = np.log((knots[c] - knots[c, 0]) / np.ptp(knots[c]) + _OFFSETS[:, None])
        pulls = laws @ penalty
        norms = (pulls * laws).sum(axis=1) + 10
        free = pulls[:, :, None] * pulls[:, None] / norms[:, None, None]
        fits = np.linalg.solve(normal + penalty - free, targets)
        curves[c] = fits[np.argmax(fits @ targets)]
    curves = _held_to_photons(knots, curves) if wary else curves
    masses /= masses.sum(axis=1, keepdims=True)
    flat = (curves * masses).sum(axis=1, keepdims=True)
    spread = np.sqrt((np.square(curves - flat) * masses).sum(axis=1).mean())
    kept = _faded(spread, least)
    under = _UNDER * (1 - kept) * min(spread, 1 / 2) if wary else 0
    return flat + kept * (curves - flat) - under


def _fit_profile(
    residuals: np.ndarray, weights: np.ndarray, blocks: Blocks, least: float, wary: bool
) -> np.ndarray:
    """Smooth the residuals. Where texture hides the noise, take it from further."""
    mass, sums = (
        v.reshape(-1, *blocks.lattice[1:]).sum(axis=0)
        for v in (weights, weights * residuals)
    )
    profile = np.zeros_like(mass)
    for width, ridge in _WARY_SMOOTHING if wary else _SMOOTHING:
        near = gaussian_filter(mass, width, truncate=3) + ridge
        profile += gaussian_filter(sums - mass * profile, width, truncate=3) / near
    profile -= np.average(profile, weights=mass)
    spread = np.sqrt(np.average(profile**2, weights=mass))
    return profile * (_faded(spread, least) if least else 1)


def _held_to_photons(knots: np.ndarray, curves: np.ndarray) -> np.ndarray:
    """Let the variance of faint noise grow no faster than the brightness.

    What grows faster, and is not strong like speckle, is the grain of the scene.
    """
    variances, heights = np.exp(curves), knots - knots[:, :1] + TINY
    dark = variances[:, :1]
    gains = np.where(variances > 4 * dark, variances / heights, np.inf)
    most = _FASTEST * np.minimum.accumulate(gains, axis=1) * heights
    held = np.minimum(variances, np.maximum(most, dark))
    return np.log(np.where(variances < np.square(_FAINT * heights), held, variances))


def fit_level(
    analysis: Analysis, found: Readings, kind: str, wary: bool = False
) -> Level:
    """Fit the level. ``kind`` may forbid curve and profile, or force a profile."""
    blocks, live, (readings, doubts) = analysis.fine, analysis.live, found
    weights = np.where(live, 1 / (doubts + _LEAST_DOUBT), 0)
    knots = np.empty((len(live), _KNOTS))
    for c, (means, own) in enumerate(zip(blocks.means, live, strict=True)):
        brightest = np.argmax(np.where(own, means, -np.inf))
        top = np.quantile(blocks.pixels[c, brightest], 3 / 4)
        knots[c] = _knots(means[own], top)
    doubt = float(live.sum() / weights.sum())
    ranks = np.tile(np.arange(_KNOTS, dtype=float), (len(live), 1))
    empty = np.zeros(blocks.lattice[1:], np.float32)
    level = Level(knots, ranks, empty, blocks.places, doubt, misfit=0)
    at = level.by_brightness(blocks.means)
    chance = np.sqrt(doubt / _USUAL_DOUBT)  # doubtful blocks make a curve by chance
    if wary and len(live) == 1:
        noise = np.average(readings, weights=weights)
        chance += np.interp(
            (np.log(blocks.means.var() + TINY) - noise) / 2, *_GREY_GRAIN
        )
    chance = np.inf if kind == "white" else chance

    def with_curves(level: Level, least: float) -> Level:
        rest = readings - level.by_place(blocks)
        return level._replace(curves=_fit_curves(rest, weights, knots, at, least, wary))

    def with_profile(level: Level, least: float) -> Level:
        rest = readings - level.by_brightness(blocks.means)
        return level._replace(profile=_fit_profile(rest, weights, blocks, least, wary))

    level = with_curves(level, _LEAST_CURVE * chance)
    explained = level.by_brightness(blocks.means).std(axis=1).mean()
    least = max(_LEAST_PROFILE * chance, _BESIDE_CURVE * explained)
    level = with_profile(level, 0 if kind == "varying" else least)
    if level.profile.any():
        # Brightness does not explain it, so let the place explain what it can first.
        # That gains 1.5 dB on varying noise.
        level = with_profile(with_curves(level, np.inf), 0)
        for _ in range(3):
            level = with_profile(with_curves(level, _LEAST_CURVE * chance), 0)
    misfit = np.average(np.square(readings - level.at(blocks)), weights=weights)
    return level._replace(misfit=float(misfit))
