"""Fit the noise estimate's regressors from scratch: ``python -m sklr.noise._fit``."""

import argparse
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from PIL import Image

from .._core.sampling import take_sample
from . import _network
from ._blocks import SCALES, Analysis, analyse, cut
from ._estimate import is_enough
from ._level import around, block_energy, fit_level, level_features, read_level
from ._network import Network
from ._simulator import Pair, photographs, simulate
from ._spectrum import SOFT, evened, opponent_energies, spectrum_features, usable

#: Given outputs and targets, returns the slope of the loss by each output.
Slope = Callable[[np.ndarray, np.ndarray], np.ndarray]
Examples = tuple[np.ndarray, np.ndarray]

_BLOCKS_FROM_EACH = 96


def _draws(seed: tuple[int, int], count: int, *sources: Any) -> Iterator[Any]:
    """Yield pairs, each with its analysis and the blocks of its true noise."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        pair = simulate(rng, *sources)
        sample = take_sample(pair.noisy[None])
        analysis = analyse(sample)
        if analysis.noisy.all() and is_enough(analysis):
            noise = np.moveaxis(pair.noisy - pair.clean, 2, 0)[:, None] / analysis.scale
            yield rng, pair, analysis, cut(noise, sample.tile, SCALES)


def _level_example(rng: Any, pair: Pair, analysis: Analysis, truth: Any) -> Examples:
    features, energy = level_features(analysis)
    live = analysis.live
    true = np.exp(block_energy(truth[0].coefficients)) * live
    true = around(true, truth[0]) / np.maximum(around(live * 1.0, truth[0]), 1)
    targets = (np.log(true[live] + 1e-13) - energy[live]).clip(-9, 3)
    # Busy blocks are the hard ones, so draw more of them.
    draws = rng.random(_BLOCKS_FROM_EACH * (pair.white is not None)) ** 0.7
    picks = np.argsort(energy[live])[(draws * len(targets)).astype(int)]
    return features[live][picks], targets[picks, None]


def _spectrum_example(
    rng: Any, pair: Pair, analysis: Analysis, truth: Any, network: Network
) -> Examples:
    level = fit_level(analysis, read_level(*level_features(analysis), network), "auto")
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
    return features[None], np.append(np.log(shares + SOFT), label)[None]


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


def train(
    examples: Examples, sizes: Sequence[int], slope: Slope, epochs: int, decay: float
) -> Network:
    """Fit a network by Adam. The losses are not ones that scikit-learn has."""
    rng, (features, targets) = np.random.default_rng(0), examples
    centre, spread = features.mean(axis=0), features.std(axis=0) + 0.05
    features = (features - centre) / spread
    layers = [
        (rng.standard_normal((m + 1, n)) / (m + 1) ** 0.5).astype(np.float32)
        for m, n in pairwise([features.shape[1], *sizes])
    ]
    moments = [np.zeros((2, *layer.shape), np.float32) for layer in layers]
    size = int(np.clip(len(features) // 300, 32, 512))
    steps = epochs * max(len(features) // size, 1)
    for step in range(steps):
        rate = 3e-3 * min((step + 1) / 200, 1 - step / steps)
        picks = rng.integers(len(features), size=size)
        inputs = [features[picks]]
        for layer in layers:
            outputs = inputs[-1] @ layer[:-1] + layer[-1]
            inputs.append(np.maximum(outputs, 0))
        error = slope(outputs, targets[picks]).astype(np.float32) / size
        for layer, (mean, square), x in zip(
            layers[::-1], moments[::-1], inputs[-2::-1], strict=True
        ):
            gradient = np.vstack([x.T @ error, error.sum(axis=0)])
            error = (error @ layer[:-1].T) * (x > 0)
            mean += 0.1 * (gradient - mean) + 1e-20
            square += 0.01 * (gradient**2 - square) + 1e-20
            layer -= rate * (mean / (np.sqrt(square) + 1e-8) + decay * layer)
    layers[0][:-1] /= spread[:, None]
    layers[0][-1] -= centre @ layers[0][:-1]
    return [layer.astype(np.float16).astype(np.float32) for layer in layers]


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


def fit(path: Path, count: int, photos: Any, real: Any = (), n_jobs: int = 1) -> None:
    """Fit the regressors, the largest on ``count`` pictures, and save them."""
    sources = photos, real
    examples = simulated(_level_example, 0, count // 4, sources, n_jobs)
    level = train(examples, (48, 24, 2), _level_slope, 30, 0.01)
    examples = simulated(_spectrum_example, 1, count, sources, n_jobs, level)
    sizes = 224, 160, 128, examples[1].shape[1]
    spectrum = train(examples, sizes, _spectrum_slope, 80, 0.15)
    _network.save(
        path, level=level, spectrum=spectrum, white=fit_white(count, photos, n_jobs)
    )


def fit_white(count: int, photos: Any, n_jobs: int) -> Network:
    """Fit the regressor of the level again, for noise that is known to be white."""
    examples = simulated(_level_example, 2, count // 4, (photos, (), True), n_jobs)
    return train(examples, (48, 24, 2), _level_slope, 40, 0.01)


def read_sources(data: Path) -> tuple[list[Image.Image], list[np.ndarray]]:
    """Return the scenes and the real pairs. Half of each set is left for scoring."""
    kodak = sorted((data / "kodak24").glob("*.png"))[::2]
    sidd = [p for p in sorted(data.glob("sidd/*_real.png")) if int(p.name[:2]) < 20]
    if not (kodak and sidd):
        raise SystemExit(f"{data} must hold the folders kodak24 and sidd.")
    real = [
        np.array([Image.open(p), Image.open(str(p).replace("_real.", "_mean."))])
        for p in sidd
    ]
    return photographs() + 2 * [Image.open(p).convert("RGB") for p in kodak], real


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with kodak24 and sidd")
    parser.add_argument("--pictures", type=int, default=30_000)
    parser.add_argument("--output", type=Path, default=_network.WEIGHTS)
    args = parser.parse_args()
    fit(args.output, args.pictures, *read_sources(args.data), n_jobs=-1)


if __name__ == "__main__":
    main()
