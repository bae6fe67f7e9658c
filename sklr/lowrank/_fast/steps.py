"""The single steps of our own methods, on planes whose noise is white and one."""

from functools import partial
from typing import Any

import numpy as np

from ..._core.tiling import Workers
from ..._denoiser.scene import Scene
from ..._kernels.compiler import LANES
from ..._kernels.fused import filter_groups
from ..._kernels.memory import scratch
from ...noise._blocks import dct_basis
from ...patches._filter import Grouping
from ...patches._groups import Batch, Groups, Tile
from .._engine.passes import deviation, patch_mean
from .._engine.reweighting import wnnm_rule
from .._engine.svd import shrink
from .._penalties import TNF, Penalty

#: The shape of the Kaiser window with which patches are aggregated.
KAISER = 1.5


def _separate(groups: Groups) -> np.ndarray:
    """View groups as ``[block and axis][pixel][patch][lane]``."""
    return groups.values.reshape(-1, *groups.values.shape[2:])


def _weighted(groups: Groups, kept_noise: np.ndarray) -> Groups:
    """Make a patch count less, the more noise its filter has let through."""
    blocks, axes, *_, lanes = groups.values.shape
    spread = 3 + kept_noise.reshape(blocks, axes, 1, lanes)
    return groups._replace(weights=1 / (spread * groups.levels[:, None] ** 2))


def _patch_levels(scene: Scene, grouping: Grouping) -> np.ndarray | None:
    """Return the noise level of each patch, the paper's S, if it varies."""
    if scene.level is None:
        return None
    return deviation(patch_mean(scene.level[None] ** 2, grouping))


def shrink_step(
    scene: Scene,
    grouping: Grouping,
    penalty: Penalty,
    lam: float,
    workers: Workers,
) -> np.ndarray:
    """Apply a penalty's prox to each axis of each group, at ``lam`` noise edges."""
    levels = _patch_levels(scene, grouping)

    def solve(batch: Batch) -> Groups:
        own = None if levels is None else batch.sample(levels)[:, 0]
        groups = batch.gather(scene.planes, own)
        matrices = _separate(groups)
        tau = float(lam * np.sqrt(matrices.shape[1:3]).sum())
        rule = partial(penalty.prox, tau=tau)
        gains = shrink(matrices, rule, penalty.cutoff(tau), penalty.n_kept, matrices)
        return _weighted(groups, np.einsum("blk,blk->bl", gains, gains))

    return grouping.filter(scene.planes[:1], len(scene.planes), solve, workers, KAISER)


def _fused(
    scene: Scene,
    pilot: np.ndarray | None,
    grouping: Grouping,
    settings: Any,
    joined: int,
    workers: Workers,
) -> np.ndarray:
    """Run `filter_groups` on each tile, matching on the first axis."""
    noisy, levels = scene.planes, _patch_levels(scene, grouping)
    settings = np.array(
        np.broadcast_to(settings, (len(noisy), np.shape(settings)[-1])), "f4"
    )

    def task(tile: Tile, window: np.ndarray, *totals: np.ndarray) -> None:
        if pilot is None:
            tile.sort()
        corners, planes = tile.corners, tile.crop(noisy)
        side = joined * window.size + corners.shape[1] + 8
        filter_groups(
            planes,
            planes[:0] if pilot is None else tile.crop(pilot),
            (corners, tile.lines, tile.n_groups),
            np.ones(corners.shape, "f4")
            if levels is None
            else tile.crop(levels).take(corners),
            settings,
            joined,
            dct_basis(*tile.patch),
            window,
            *totals,
            scratch("work", 4 * side**2, LANES),
        )

    guide = noisy if pilot is None else pilot
    return grouping.by_tiles(guide[:1], len(noisy), task, workers, KAISER)


def tnf_step(
    scene: Scene, grouping: Grouping, penalty: TNF, lam: float, workers: Workers
) -> np.ndarray:
    """Do much as `shrink_step` does for tNF, but in one kernel."""
    geometry = grouping.fitted(scene.planes, halve=True)
    tau = lam * (np.prod(geometry.patch) ** 0.5 + geometry.group_size**0.5)
    settings = np.tile([tau, penalty.alpha, penalty.t], (len(scene.planes), 1))
    # Matching picks patches whose noise is alike on the first axis, and so weaker.
    # Cubes overlap more, and share the rest of it.
    first = 0.97 if geometry.patch[0] == 1 else 1.02
    settings[:, 0] *= [first] + [1.08] * (len(settings) - 1)
    return _fused(scene, None, grouping, settings, 1, workers)


def wiener_step(
    scene: Scene,
    pilot: np.ndarray,
    grouping: Grouping,
    variances: Any,
    workers: Workers,
) -> np.ndarray:
    """Filter each group by the covariance of the pilot's, up to three axes together.

    ``variances[axis]`` is the noise to assume: for the patches, and for their mean.
    """
    return _fused(scene, pilot, grouping, variances, min(len(pilot), 3), workers)


def refine(groups: Groups, variances: np.ndarray) -> Groups:
    """Shrink each axis gently by WNNM's rule, for the noise that is left."""
    matrices = _separate(groups)
    variance = deviation(variances[:, :, 0]).reshape(len(matrices), -1) ** 2
    gains = shrink(matrices, *wnnm_rule(1, matrices.shape[2], variance), matrices)
    return _weighted(groups, np.einsum("blk,blk->bl", gains, gains))
