"""How the level of noise depends on channel, brightness and place.

A regressor reads each block and its surroundings, and says what the noise's energy is
there and how sure it is. A curve and a profile are then fitted to those readings.
All is in the logarithm of the energy.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from ._blocks import BANDS, TINY, Analysis, Blocks, evenness, in_bands, product
from ._network import Network, predict

#: Averages the bands into low, middle and high, and into all but the low.
_MERGE = np.zeros((BANDS, 4), np.float32)
_MERGE[:2, 0], _MERGE[2:4, 1], _MERGE[4:, 2], _MERGE[2:, 3] = 1 / 2, 1 / 2, 1 / 3, 1 / 5
_KNOTS = 20
#: Where the means over a block's neighbours start among the features.
_NEAR = BANDS + 10
#: Dark offsets of the power laws that a curve may follow, in shares of its range.
_OFFSETS = np.geomspace(1e-4, 1, 7)
#: A curve or a profile is dropped at a spread of this, and is whole at twice it.
_LEAST_CURVE, _LEAST_PROFILE = 0.08, 0.2


def block_energy(coefficients: np.ndarray) -> np.ndarray:
    """Return the logarithm of the energy that levels are measured by."""
    return np.log(product(in_bands(np.square(coefficients)), _MERGE)[..., 3] + TINY)


def around(values: np.ndarray, blocks: Blocks, join: np.ufunc = np.add) -> np.ndarray:
    """Join each of ``values[...][block]`` with its eight neighbours on the lattice."""
    grid = values.reshape(-1, *blocks.lattice[1:])
    grid = np.pad(grid, ((0, 0), (1, 1), (1, 1)), "edge")
    grid = join(join(grid[:, :-2], grid[:, 2:]), grid[:, 1:-1])
    return join(join(grid[..., :-2], grid[..., 2:]), grid[..., 1:-1]).reshape(
        values.shape
    )


def _shared(coefficients: np.ndarray, own: np.ndarray) -> list[np.ndarray]:
    """Compare each channel with those beside it, which have much the same texture."""
    if len(coefficients) == 1:
        return [np.zeros((3, *own.shape[1:]), np.float32)] * 3
    count = len(coefficients)
    pairs = np.empty_like(coefficients)
    for c in range(count):
        np.multiply(coefficients[c], coefficients[(c + 1) % count], out=pairs[c])
    cross = np.moveaxis(product(in_bands(pairs), _MERGE[:, :3]), 2, 0)
    after, before, own = np.roll(own[:3], -1, 1), np.roll(own[:3], 1, 1), own[:3]
    others = (after + before) / 2
    cross = (cross + np.roll(cross, 1, 1)) / 2
    alone = np.maximum(1 - cross / own, 0.02)
    return [cross / np.sqrt(own * others), np.log(others / own), np.log(alone)]


def level_features(analysis: Analysis) -> tuple[np.ndarray, np.ndarray]:
    """Return ``[channel][block][feature]``, and the energy that is their unit."""
    blocks, live = analysis.scales[0], analysis.live
    bands = in_bands(np.square(blocks.coefficients)) + TINY
    merged = np.ascontiguousarray(np.moveaxis(product(bands, _MERGE), 2, 0))
    energy = np.log(merged[3])
    shape = np.log(np.moveaxis(bands, 2, 0)) - energy
    agreement, others, alone = _shared(blocks.coefficients, merged)
    even = 4 * evenness(blocks.coefficients, bands)[None] - 2.5
    local = np.concatenate([np.log(merged[:3]), agreement, alone, even])
    near = around(local, blocks) / 9
    far = around(near[[0, 2, 5, 8, 9]], blocks) / 9
    near[:3] -= energy
    far[:2] -= energy
    lowest = around(np.where(live, energy, 30), blocks, np.minimum)
    wider = around(around(lowest, blocks, np.minimum), blocks, np.minimum)

    traits = np.concatenate([shape, agreement, alone, even])
    overall = np.empty((len(traits), len(live), 1), np.float32)
    floors = np.empty((5, *live.shape), np.float32)
    for c, own in enumerate(live):
        ranked = np.flatnonzero(own)[np.argsort(energy[c, own])]
        overall[:, c, 0] = traits[:, c, ranked[: len(ranked) // 6 + 1]].mean(axis=1)
        picks = (np.array([0.02, 0.15, 0.5]) * len(ranked)).astype(int)
        floors[:3, c] = energy[c, ranked[picks], None]
        by_light = np.flatnonzero(own)[np.argsort(blocks.means[c, own])]
        count = min(len(ranked) // 40 + 1, 12)
        bins = by_light[: len(ranked) // count * count].reshape(count, -1)
        quiet = np.sort(energy[c, bins], axis=1)[:, bins.shape[1] // 10]
        middles = blocks.means[c, bins].mean(axis=1)
        floors[3, c] = np.interp(blocks.means[c], middles, quiet)
        floors[4, c] = np.log(blocks.means[c].var() + TINY) - 5
    relative = np.concatenate([floors, lowest[None], wider[None]]) - energy
    marks = [analysis.clipped, analysis.still, 4 * analysis.peak]
    marks.append(np.full(live.shape, len(live) == 1))
    parts = [traits, others, near, far, relative, overall, marks]
    features = np.concatenate(
        [np.broadcast_to(part, (len(part), *live.shape)) for part in parts],
        dtype=np.float32,
    )
    return np.moveaxis(features.clip(-12, 12, out=features), 0, 2), energy


class Level(NamedTuple):
    """The energy of the noise, as a curve for each channel plus one profile."""

    #: ``[channel][knot]``: brightness, and the energy there.
    knots: np.ndarray
    curves: np.ndarray
    #: ``[row][column]`` of the finest lattice, whose middles are ``places``.
    profile: np.ndarray
    places: tuple[np.ndarray, np.ndarray]
    #: The regressor's mean doubt, and the spread of what the fit leaves.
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
    span = means[-1] - means[0] + 1e-9
    rank = 0.6 * np.linspace(0, 1, len(means)) + 0.4 * (means - means[0]) / span
    knots = np.interp(np.linspace(0, 1, _KNOTS), rank, means)
    return knots + 1e-9 * np.arange(_KNOTS)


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
    # A few blocks far from the rest show a curve as well as many near ones do.
    span = np.ptp(np.where(masses > 0.01, curves, flat), axis=1).mean()
    kept = _faded(max(spread, wary * span / 3.5), least)
    return flat + kept * (curves - flat) - wary * 1.2 * (1 - kept) * min(spread, 0.5)


def _fit_profile(
    residuals: np.ndarray, weights: np.ndarray, blocks: Blocks, least: float, wary: bool
) -> np.ndarray:
    """Smooth the residuals. Where texture hides the noise, take it from further."""
    mass, sums = (
        v.reshape(-1, *blocks.lattice[1:]).sum(axis=0)
        for v in (weights, weights * residuals)
    )
    profile = np.zeros_like(mass)
    for width, ridge in (4.0, 0.3), (1.1, 1.0 if wary else 5.0):
        near = gaussian_filter(mass, width, truncate=3) + ridge
        profile += gaussian_filter(sums - mass * profile, width, truncate=3) / near
    profile -= np.average(profile, weights=mass)
    spread = np.sqrt(np.average(profile**2, weights=mass))
    return profile * (_faded(spread, least) if least else 1)


class Readings(NamedTuple):
    """The noise's energy at ``[channel][block]``, and the variance of its error."""

    values: np.ndarray
    doubts: np.ndarray


def read_level(features: np.ndarray, energy: np.ndarray, network: Network) -> Readings:
    """Apply a regressor to the result of `level_features`."""
    shift, log_doubt = np.moveaxis(predict(network, features), 2, 0)
    return Readings(energy + shift, np.exp(log_doubt.clip(-9, 9)))


def if_white(any_kind: Readings, white: Readings, blocks: Blocks) -> Readings:
    """Join the readings of both regressors, once the noise is known to be white.

    The first does not know that, so it counts less where the spectrum falls.
    """
    bands = np.log(product(in_bands(np.square(blocks.coefficients)), _MERGE) + TINY)
    falls = around(bands[..., 1] - bands[..., 2], blocks) / 9 - 0.15
    first, second = 1 / (any_kind.doubts + falls.clip(0) ** 2), 1 / white.doubts
    values = (first * any_kind.values + second * white.values) / (first + second)
    return Readings(values, 1 / np.maximum(first, second))


def unshared(found: Readings, features: np.ndarray, energy: np.ndarray) -> Readings:
    """Add a reading that needs no regressor: what a channel shares with no other.

    A regressor doubts noise that is far above the rest of the frame, and this does not.
    """
    own, alone = (
        features[..., _NEAR + 1 : _NEAR + 3],
        features[..., _NEAR + 7 : _NEAR + 9],
    )
    middle, high = np.moveaxis(own + alone, 2, 0)
    values = energy + (middle + high) / 2 + 0.1  # the mean of a logarithm is low
    doubts = 0.02 + np.square(middle - high) + np.square(0.3 * alone[..., 1])
    values = (values * found.doubts + found.values * doubts) / (doubts + found.doubts)
    return Readings(values, np.minimum(doubts, found.doubts))


def _held_to_photons(knots: np.ndarray, curves: np.ndarray) -> np.ndarray:
    """Let the variance of faint noise grow no faster than the brightness.

    What grows faster, and is not strong like speckle, is the grain of the scene.
    """
    variances, heights = np.exp(curves), knots - knots[:, :1] + 1e-30
    dark = variances[:, :1]
    gains = np.where(variances > 4 * dark, variances / heights, np.inf)
    most = 1.1 * np.minimum.accumulate(gains, axis=1) * heights
    faint = variances < np.square(0.05 * heights)
    return np.log(
        np.where(faint, np.minimum(variances, np.maximum(most, dark)), variances)
    )


def fit_level(
    analysis: Analysis, found: Readings, kind: str, wary: bool = False
) -> Level:
    """Fit the level. ``kind`` may forbid curve and profile, or force a profile.

    A ``wary`` fit takes what variation it drops for texture, and keeps under it.
    """
    blocks, live, (readings, doubts) = analysis.scales[0], analysis.live, found
    weights = live / (doubts + np.float32(0.03))
    knots = np.empty((len(live), _KNOTS))
    for c, (means, own) in enumerate(zip(blocks.means, live, strict=True)):
        brightest = np.argmax(np.where(own, means, -np.inf))
        top = np.quantile(blocks.pixels[c, brightest], 0.75)
        knots[c] = _knots(means[own], top)
    doubt = float(live.sum() / weights.sum())
    ranks = np.tile(np.arange(_KNOTS, dtype=float), (len(live), 1))
    empty = np.zeros(blocks.lattice[1:], np.float32)
    level = Level(knots, ranks, empty, blocks.places, doubt, 0.0)
    at = level.by_brightness(blocks.means)
    # Few or doubtful blocks make a curve or a profile by chance.
    chance = np.sqrt(doubt / 0.04) + 150 / live.sum(axis=1).mean()
    if (
        wary and len(live) == 1
    ):  # faint noise is hard to tell from a grey picture's grain
        contrast = np.log(blocks.means.var() + TINY) - np.average(
            readings, weights=weights
        )
        chance += 3.5 * np.clip(contrast / 2 - 1.4, 0, 1.2)
    chance = np.inf if kind == "white" else chance

    def with_curves(level: Level, least: float) -> Level:
        rest = readings - level.by_place(blocks)
        return level._replace(curves=_fit_curves(rest, weights, knots, at, least, wary))

    def with_profile(level: Level, least: float) -> Level:
        rest = readings - level.by_brightness(blocks.means)
        return level._replace(profile=_fit_profile(rest, weights, blocks, least, wary))

    least = 0 if kind == "varying" else _LEAST_PROFILE * chance
    level = with_profile(with_curves(level, _LEAST_CURVE * chance), least)
    if level.profile.any():
        # Brightness does not explain it, so let the place explain what it can first.
        level = with_profile(with_curves(level, np.inf), 0)
        for _ in range(3):
            level = with_profile(with_curves(level, _LEAST_CURVE * chance), 0)
    misfit = np.average(np.square(readings - level.at(blocks)), weights=weights)
    return level._replace(misfit=float(misfit))
