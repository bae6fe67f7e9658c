"""What the level and spectrum networks learn from, and their losses."""

from typing import Any

import numpy as np

from ..._frequencies import SCALES
from ..blocks import TINY, Analysis, Blocks, cut
from ..features import around, as_inputs, block_energy, level_features
from ..level import fit_level
from ..readings import read_level
from ..spectrum import (
    SOFT,
    as_vector,
    evened,
    opponent_energies,
    spectrum_features,
    usable,
)
from .adam import Examples
from .pipelines import Pair

_BLOCKS_FROM_EACH = 96


def _true_noise(pair: Pair, analysis: Analysis) -> list[Blocks]:
    """Cut the noise alone into the blocks of the analysis."""
    noise = np.moveaxis(pair.noisy - pair.clean, 2, 0)[:, None] / analysis.scale
    return cut(noise, pair.noisy.shape[:2], SCALES)


def level_example(rng: Any, pair: Pair, analysis: Analysis) -> Examples:
    """Return features of some blocks, and the energy of their noise."""
    features, energy = level_features(analysis)
    live, truth = analysis.live, _true_noise(pair, analysis)
    true = np.where(live, block_energy(truth[0].coefficients), 0)
    true = around(true, truth[0]) / np.maximum(around(live.astype(float), truth[0]), 1)
    targets = (np.log(true[live] + TINY) - energy[live]).clip(-9, 3)
    # Busy blocks are the hard ones, so draw more of them.
    draws = rng.random(0 if pair.white is None else _BLOCKS_FROM_EACH) ** 0.7
    picks = np.argsort(energy[live])[(draws * len(targets)).astype(int)]
    return as_inputs(features, live.shape)[live][picks], targets[picks, None]


def spectrum_example(
    rng: Any, pair: Pair, analysis: Analysis, level_network: Any
) -> Examples:
    """Return the features, the true shares of noise, and whether it is white."""
    truth = _true_noise(pair, analysis)
    features, energy = level_features(analysis)
    readings = read_level(as_inputs(features, energy.shape), energy, level_network)
    level = fit_level(analysis, readings, "auto")
    features, flat = spectrum_features(analysis, level)
    energies = np.empty(flat.shape)
    for scale, (blocks, true) in enumerate(zip(analysis.scales, truth, strict=True)):
        chosen = usable(analysis, blocks)
        y, n = (
            evened(b.coefficients, blocks, level)[:, chosen] for b in (blocks, true)
        )
        seen, noise, clean = (opponent_energies(v)[0] for v in (y, n, y - n))
        # Detail that compression took away is an error too, but it cannot be removed:
        # count only the part of the error that is in the picture.
        weights = 1 / (
            seen.mean(axis=2, keepdims=True) + 30 * flat[:, scale, 2:3, None]
        )
        present = (weights * (seen + noise - clean) / 2).sum(axis=1)
        mass = weights.sum(axis=1)
        energies[:, scale] = present.clip(0, (weights * noise).sum(axis=1)) / mass
        energies[:, scale] *= 4**scale
        if not scale:
            white = np.sqrt(noise[..., 2:].mean())
    shares = np.append(np.sqrt(energies / flat), white).clip(max=3)
    label = np.nan if pair.white is None else pair.white
    return as_vector(features)[None], np.append(np.log(shares + SOFT), label)[None]


def level_slope(outputs: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Of a Student's t likelihood, with a mean and the logarithm of a variance."""
    error, variance = outputs[:, :1] - targets, np.exp(outputs[:, 1:].clip(-7, 7))
    pull = 7 * error / (6 * variance + error**2)
    return np.hstack([pull, (1 - pull * error) / 2]) * variance**0.25


def spectrum_slope(outputs: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Of a robust loss on which too little noise costs more, as in the picture."""
    error = outputs - targets
    slope = error / np.hypot(error, 0.3)
    slope *= np.where(error < 0, 2, 1 + 0.25 * np.tanh(3 * error))
    white, label = np.nan_to_num(targets[:, -1], nan=1), targets[:, -1]
    slope[:, -2] = error[:, -2] / np.hypot(error[:, -2], 0.03) * (0.3 + 5 * white)
    slope[:, -1] = 5 * np.nan_to_num(0.5 + np.tanh(outputs[:, -1] / 2) / 2 - label)
    return slope
