"""The examples that each network learns from, its loss, and the order of the fit."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from skimage.data import astronaut

from ...._core.sampling import take_sample
from ..._frequencies import SCALES
from .. import network
from ..blocks import TINY, Analysis, analyse, cut
from ..features import around, as_inputs, block_energy, level_features
from ..level import fit_level
from ..readings import Readings, read_level
from ..spectrum import (
    SOFT,
    as_vector,
    evened,
    opponent_energies,
    spectrum_features,
    usable,
)
from .adam import Examples, train
from .pipelines import Pair, simulate

_BLOCKS_FROM_EACH = 96


def _draws(seed: tuple[int, int], count: int, *sources: Any) -> Iterator[Any]:
    """Yield pairs, each with its analysis and the blocks of its true noise."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        pair = simulate(rng, *sources)
        sample = take_sample(pair.noisy[None])
        analysis = analyse(sample)
        if analysis.noisy.all() and analysis.is_enough:
            noise = np.moveaxis(pair.noisy - pair.clean, 2, 0)[:, None] / analysis.scale
            yield rng, pair, analysis, cut(noise, sample.tile, SCALES)


def _level_example(rng: Any, pair: Pair, analysis: Analysis, truth: Any) -> Examples:
    features, energy = level_features(analysis)
    live = analysis.live
    true = np.where(live, block_energy(truth[0].coefficients), 0)
    true = around(true, truth[0]) / np.maximum(around(live.astype(float), truth[0]), 1)
    targets = (np.log(true[live] + TINY) - energy[live]).clip(-9, 3)
    # Busy blocks are the hard ones, so draw more of them.
    draws = rng.random(0 if pair.white is None else _BLOCKS_FROM_EACH) ** 0.7
    picks = np.argsort(energy[live])[(draws * len(targets)).astype(int)]
    return as_inputs(features, live.shape)[live][picks], targets[picks, None]


def _spectrum_example(
    rng: Any, pair: Pair, analysis: Analysis, truth: Any, level_network: Any
) -> Examples:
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
        weights = 1 / (seen.mean(axis=2, keepdims=True) + 4 * flat[:, scale, 2:3, None])
        present = (weights * (seen + noise - clean) / 2).sum(axis=1)
        mass = weights.sum(axis=1)
        energies[:, scale] = present.clip(0, (weights * noise).sum(axis=1)) / mass
        energies[:, scale] *= 4**scale
        if not scale:
            white = np.sqrt(noise[..., 2:].mean())
    shares = np.append(np.sqrt(energies / flat), white).clip(max=2)
    label = np.nan if pair.white is None else pair.white
    return as_vector(features)[None], np.append(np.log(shares + SOFT), label)[None]


def _batch(example: Any, extra: tuple[Any, ...], *args: Any) -> list[Examples]:
    return [example(*draw, *extra) for draw in _draws(*args)]


def _level_slope(outputs: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Of a Student's t likelihood, with a mean and the logarithm of a variance."""
    error, variance = outputs[:, :1] - targets, np.exp(outputs[:, 1:].clip(-7, 7))
    pull = 7 * error / (6 * variance + error**2)
    return np.hstack([pull, (1 - pull * error) / 2]) * variance**0.25


def _spectrum_slope(outputs: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Of a robust loss on which too much noise costs more than too little."""
    error = outputs - targets
    slope = (
        error / np.hypot(error, 0.3) * (1 + 0.25 * np.tanh(np.maximum(error, 0) * 3))
    )
    white, label = np.nan_to_num(targets[:, -1], nan=1), targets[:, -1]
    slope[:, -2] = error[:, -2] / np.hypot(error[:, -2], 0.03) * (0.3 + 5 * white)
    slope[:, -1] = 5 * np.nan_to_num(0.5 + np.tanh(outputs[:, -1] / 2) / 2 - label)
    return slope


def simulated(
    example: Any, stage: int, count: int, sources: Any, n_jobs: int, *extra: Any
) -> Examples:
    """Make examples from ``count`` pictures, the same for any ``n_jobs``."""
    batches = Parallel(n_jobs)(
        delayed(_batch)(
            example, extra, (stage, start), min(count - start, 500), *sources
        )
        for start in range(0, count, 500)
    )
    features, targets = zip(*(e for batch in batches for e in batch), strict=True)
    return np.concatenate(features), np.concatenate(targets, dtype=np.float32)


def probe_features() -> dict[str, float]:
    """Return each feature's size on a fixed picture, to show when one has changed."""
    light = astronaut()[None, 300:, 200:].astype(float)
    picture = (
        np.random.default_rng(0).normal(light, np.sqrt(light)).round().clip(0, 255)
    )
    analysis = analyse(take_sample(picture))
    features, energy = level_features(analysis)
    level = fit_level(analysis, Readings(energy, np.full_like(energy, 0.01)), "varying")
    both = {"level": features, "spectrum": spectrum_features(analysis, level)[0]}
    return {
        f"{name}: {key}": float(
            np.mean(np.abs(np.clip(np.asarray(value, float), -12, 12)))
        )
        for name, own in both.items()
        for key, value in own.items()
    }


def fit(path: Path, count: int, photos: Any, real: Any = (), n_jobs: int = 1) -> None:
    """Fit the networks, the largest on ``count`` pictures, and save them."""
    sources = photos, real
    examples = simulated(_level_example, 0, count // 4, sources, n_jobs)
    level = train(examples, (48, 24, 2), _level_slope, 30, 0.01)
    examples = simulated(_spectrum_example, 1, count, sources, n_jobs, level)
    sizes = 224, 160, 128, examples[1].shape[1]
    spectrum = train(examples, sizes, _spectrum_slope, 80, 0.15)
    examples = simulated(_level_example, 2, count // 4, (photos, (), True), n_jobs)
    white = train(examples, (48, 24, 2), _level_slope, 40, 0.01)
    network.save(path, probe_features(), level=level, spectrum=spectrum, white=white)
