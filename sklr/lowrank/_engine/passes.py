"""The pass loop that the low-rank papers share: group, solve, aggregate, feed back."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ..._denoiser.scene import MIN_NOISE_LEVEL, Scene
from ..._kernels.tiles import spread
from ..._run.workers import Workers
from ...patches._filter import Grouping
from ...patches._groups import Batch, Groups

#: Denoises groups, given each patch's noise variance ``[block][channel][patch][lane]``.
Solver = Callable[[Groups, np.ndarray], Groups]

#: Later passes take at least this share of the noise variance to be left. A patch with
#: a variance of zero would take all the weight, and ADMM would fade out the others.
_MIN_VARIANCE_SHARE = 0.15


def patch_mean(planes: np.ndarray, grouping: Grouping) -> np.ndarray:
    """Average a scene's planes over the patch that starts at each pixel, if it fits."""
    sides, (*_, height, width) = grouping.fitted(planes, halve=True).patch, planes.shape
    steps = height * width, width, 1
    # The sums come to lie at each patch's last pixel, which is this far from its first.
    shift = int(np.dot(np.subtract(sides, 1), steps))
    sums = np.ones(planes.size + shift, np.float32)
    sums[: planes.size].reshape(planes.shape)[:] = planes
    for side, step in zip(sides, steps, strict=True):
        if side > 1:
            spread(sums, np.full(side, 1 / side, np.float32), step)
    return sums[shift:].reshape(planes.shape)


def deviation(variances: np.ndarray) -> np.ndarray:
    """Return the noise level for variances, kept away from zero."""
    return np.sqrt(variances + np.float32(MIN_NOISE_LEVEL**2 / 4))


def patch_noise(scene: Scene, grouping: Grouping) -> np.ndarray | None:
    """Return the level of the patch that starts at each pixel, if the noise varies."""
    if scene.noise_map is None:
        return None
    return deviation(patch_mean(scene.noise_map[None] ** 2, grouping))


def stacked(values: np.ndarray) -> np.ndarray:
    """View groups as ``[block][row][patch][lane]``, with channel above channel."""
    return values.reshape(len(values), -1, *values.shape[3:])


def run_passes(
    scene: Scene,
    groupings: Sequence[Grouping],
    solve: Solver,
    workers: Workers,
    delta: float,
    gamma: float,
    start: np.ndarray | None = None,
) -> np.ndarray:
    """Run Algorithm 1 of the DtNFM paper, with one grouping for each pass.

    ``start`` is an earlier result to go on from.
    """
    noisy, estimate = scene.planes, start
    power = scene.noise_levels**2

    def each(planes: np.ndarray, variances: np.ndarray, batch: Batch) -> Groups:
        return solve(batch.gather(planes), batch.sample(variances))

    for grouping in groupings:
        left = patch_mean(np.broadcast_to(power, noisy.shape), grouping)
        if estimate is None:
            planes = noisy
        else:
            planes = estimate + np.float32(delta) * (noisy - estimate)  # line 3
            removed = patch_mean((noisy - planes) ** 2, grouping)
            share = np.abs(1 - removed / left)  # (19)
            left *= np.float32(gamma**2) * share.clip(_MIN_VARIANCE_SHARE, 1)
        task = partial(each, planes, left)
        estimate = grouping.filter(planes, len(planes), task, workers)
    assert estimate is not None
    return estimate
