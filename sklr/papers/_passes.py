"""The pass loop of the authors' scripts, on the scale 0-255."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from .._run.workers import Workers
from ..lowrank._engine.pass_denoiser import PassSettings
from ..lowrank._engine.passes import patch_mean
from ..patches._groups import Batch, Groups, by_group
from ._models import Levels, Model, ModelSettings

LevelRule = Literal["left", "left-or-zero", "removed", "removed-by-channel"]
#: White, on the scripts' scale.
PEAK = 255
#: The scripts add the machine's epsilon to a level. This is ours, for float32.
_LEAST_LEVEL = np.float32(1e-6)


@dataclass(frozen=True, kw_only=True)
class LoopSettings(PassSettings):
    """The parameters of `PaperScript` that the loop uses."""

    noise_scale: float
    later_levels: LevelRule
    match_every: int
    from_noisy: bool
    clip: bool


class _Removed(NamedTuple):
    """The root mean square of what a pass took out of some groups."""

    #: ``[group][patch]``: the patches' corners in the flattened image, the key first.
    places: np.ndarray
    #: ``[group][channel]`` and ``[group][patch]``.
    by_channel: np.ndarray
    by_patch: np.ndarray


def run_passes(
    noisy: np.ndarray,
    sigma: np.ndarray,
    model: Model,
    model_settings: ModelSettings,
    settings: LoopSettings,
    workers: Workers,
) -> Iterator[np.ndarray]:
    """Yield the estimate of ``noisy[channel][1][row][column]`` after each pass."""

    def solve(
        source: np.ndarray, maps: Levels, removed: list[_Removed], batch: Batch
    ) -> Groups:
        groups = batch.gather(source)
        at_key = batch.sample(maps.by_channel)[:, :, :1]
        levels = Levels(at_key, batch.sample(maps.by_patch))
        if settings.later_levels.startswith("left"):
            return groups._replace(values=model(groups.values, levels, model_settings))
        Y = groups.values.copy()  # which a model may overwrite
        X = model(Y, levels, model_settings)
        removed.append(_removed(groups.values - X, batch))
        return groups._replace(values=X)

    estimate = guide = noisy
    removed = list[_Removed]()
    for i, grouping in enumerate(settings.groupings()):
        current = estimate + np.float32(settings.delta) * (noisy - estimate)
        left = sigma[:, None, None, None] ** 2
        left = left - patch_mean((noisy - current) ** 2, grouping)
        maps = _level_maps(left, removed, settings.later_levels if i else "left")
        factor = np.float32(settings.gamma if i else settings.noise_scale)
        maps = Levels(*(factor * levels + _LEAST_LEVEL for levels in maps))
        if i % settings.match_every == 0:
            guide = current
        source, removed = noisy if settings.from_noisy else current, []
        task = partial(solve, source, maps, removed)
        estimate = grouping.filter(guide, len(noisy), task, workers)
        if settings.clip:
            estimate = estimate.clip(0, PEAK)
        yield estimate


def _removed(differences: np.ndarray, batch: Batch) -> _Removed:
    squares = by_group(np.square(differences).mean(axis=2), batch.spare)
    by_channel, by_patch = (np.sqrt(squares.mean(axis)) for axis in (2, 1))
    return _Removed(batch.places(), by_channel, by_patch)


def _level_maps(left: np.ndarray, removed: list[_Removed], rule: LevelRule) -> Levels:
    """Return the levels of the patch that starts at each pixel.

    ``left`` is the noise's variance less the mean square of what is gone from a patch.
    """
    if rule in ("left", "left-or-zero"):
        variances = np.abs(left) if rule == "left" else np.maximum(left, 0)
        return Levels(np.sqrt(variances), np.sqrt(variances.mean(0, keepdims=True)))
    # Threads end in any order, which must not change the sums.
    in_order = sorted(removed, key=lambda part: part.places[0, 0])
    places, of_channels, of_patches = map(np.concatenate, zip(*in_order, strict=True))
    by_channel, pixels = np.zeros_like(left), left[0].size
    by_channel.reshape(-1, pixels)[:, places[:, 0]] = of_channels.T
    if rule == "removed-by-channel":
        return Levels(by_channel, np.sqrt(np.abs(left.mean(0, keepdims=True))))
    sums = np.bincount(places.ravel(), of_patches.ravel(), pixels)
    counts = np.bincount(places.ravel(), minlength=pixels)
    by_patch = (sums / np.maximum(counts, 1)).astype(np.float32)
    return Levels(by_channel, by_patch.reshape(left[:1].shape))
