"""The order of the fit. It is seeded, and the same for any number of processes."""

from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from skimage.data import astronaut

from ...._core.sampling import take_sample
from ..blocks import analyse
from ..describe import measure
from ..features import level_features
from ..level import fit_level
from ..network import Networks, save
from ..readings import Readings
from ..spectrum import spectrum_features
from .adam import Examples, train
from .examples import level_example, level_slope, spectrum_example, spectrum_slope
from .pipelines import Material, simulate
from .strength import strength_example, strength_slope

#: Pictures that one task draws from one seed.
_BATCH = 100


def _batch(example: Any, seed: Any, count: int, material: Material, *more: Any) -> Any:
    rng, found = np.random.default_rng(seed), []
    for _ in range(count):
        pair = simulate(rng, material)
        analysis = analyse(take_sample(pair.noisy[None]))
        if analysis.noisy.all() and analysis.is_enough:
            found.append(example(rng, pair, analysis, *more))
    return found


def simulated(example: Any, seed: int, count: int, *more: Any) -> Examples:
    """Make examples from ``count`` pictures. ``more`` starts with their material."""
    batches = Parallel()(
        delayed(_batch)(example, (seed, start), min(count - start, _BATCH), *more)
        for start in range(0, count, _BATCH)
    )
    features, targets = zip(*(e for batch in batches for e in batch), strict=True)
    return np.concatenate(features), np.concatenate(targets, dtype=np.float32)


def probe_features(networks: Networks) -> dict[str, float]:
    """Return each feature's size on a fixed picture, to show when one has changed."""
    light = astronaut()[None, 300:, 200:].astype(float)
    picture = np.random.default_rng(0).normal(light, np.sqrt(light)).round()
    analysis = analyse(take_sample(picture.clip(0, 255)))
    features, energy = level_features(analysis)
    level = fit_level(analysis, Readings(energy, np.full_like(energy, 0.01)), "varying")
    every = {
        "level": features,
        "spectrum": spectrum_features(analysis, level)[0],
        "strength": measure(analysis, "auto", networks)[1],
    }
    return {
        f"{name}: {key}": np.minimum(np.abs(value, dtype=float), 12).mean()
        for name, own in every.items()
        for key, value in own.items()
    }


def fit(
    path: Path, count: int, material: Material, cameras: Any, denoiser: Any
) -> None:
    """Fit the networks, the largest on ``count`` pictures, and save them.

    ``cameras`` are real pairs from cameras that smooth their pictures. They matter to
    the spectrum and the strength, which see real noise more often than the level does.
    """
    examples = simulated(level_example, 0, count // 4, material)
    level = train(examples, (48, 24, 2), level_slope, epochs=30, decay=0.01)

    with_cameras = Material(material.photos, [*material.real, *cameras], real_weight=3)
    examples = simulated(spectrum_example, 1, count, with_cameras, level)
    sizes = 224, 160, 128, examples[1].shape[1]
    spectrum = train(examples, sizes, spectrum_slope, epochs=80, decay=0.15)

    examples = simulated(
        level_example, 2, count // 4, Material(material.photos, white=True)
    )
    white = train(examples, (48, 24, 2), level_slope, epochs=40, decay=0.01)

    networks = Networks(level, spectrum, white, strength=[])
    examples = simulated(
        strength_example, 3, count // 3, with_cameras, networks, denoiser
    )
    strength = train(examples, (32, 16, 1), strength_slope, epochs=50, decay=3)
    networks = networks._replace(strength=strength)
    save(path, networks, probe_features(networks))
