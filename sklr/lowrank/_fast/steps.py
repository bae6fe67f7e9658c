"""The single steps of our own methods, on planes whose noise is white and one."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..._denoiser.scene import Scene
from ..._kernels.compiler import LANES
from ..._kernels.fused import MEAN_NOISE, filter_groups
from ..._kernels.memory import scratch
from ..._run.workers import Workers
from ...noise._frequencies import dct_basis
from ...patches._filter import FLAT, Grouping
from ...patches._groups import Batch, Groups, Tile
from .._engine.passes import deviation, patch_mean, run_passes
from .._engine.reweighting import wnnm_rule
from .._engine.svd import Cutoff, Rule, shrink
from .._penalties import TNF, Penalty

#: The shape of the Kaiser window with which patches are aggregated.
_KAISER = 1.5
#: The factor on tNF's threshold on the first axis. Matching flat patches picks those
#: whose noise is alike there, and so weaker. It gains 0.05 dB.
_MATCHED = 0.955
#: The factor on the other axes, which gains 0.2 dB.
_UNMATCHED = 1.11
#: The factor for deep patches, which share more of their noise. It gains 0.05 dB.
_DEEP = 1.02
#: Levels of `Scene.sigma_255`, and the factor at each. Under faint noise, what lies
#: near the threshold is more often texture. It gains 0.08 dB.
_FAINT = (2, 6), (0.9, 1)
#: The factor for a level that varies within a patch, which gains 0.17 dB.
_VARYING = 1.05
#: The mean patch's noise in the Wiener filter, over the square of the patches' share.
_MEAN_VARIANCE = 2.4
#: Nine pixels count as flat up to this many times the noise's variance.
_LEE = 1.5
#: The feedback of the refining passes, as in WNNM.
_DELTA = 0.07


def _tapered(grouping: Grouping) -> Grouping:
    return grouping._replace(kaiser=_KAISER)


def _separate(groups: Groups) -> np.ndarray:
    """View groups as ``[block and axis][pixel][patch][lane]``."""
    return groups.values.reshape(-1, *groups.values.shape[2:])


def _shrunk(groups: Groups, rule: Rule, cutoff: Cutoff, n_kept: int) -> Groups:
    """Shrink each axis. A patch counts less, the more noise that has let through."""
    blocks, axes, *_, lanes = groups.values.shape
    gains = shrink(_separate(groups), rule, cutoff, n_kept, out=_separate(groups))
    kept = np.einsum("blk,blk->bl", gains, gains).reshape(blocks, axes, 1, lanes)
    noise = (MEAN_NOISE + kept) * groups.levels[:, None] ** 2
    return groups._replace(weights=1 / noise)


def _patch_levels(scene: Scene, grouping: Grouping) -> np.ndarray | None:
    """Return the noise level of each patch, the paper's S, if it varies."""
    if scene.level is None:
        return None
    return deviation(patch_mean(scene.level[None] ** 2, grouping))


def shrink_step(
    scene: Scene, grouping: Grouping, penalty: Penalty, lam: float, workers: Workers
) -> np.ndarray:
    """Apply a penalty's prox to each axis of each group, at ``lam`` noise edges."""
    planes, levels = scene.planes, _patch_levels(scene, grouping)

    def solve(batch: Batch) -> Groups:
        by_patch = None if levels is None else batch.sample(levels)[:, 0]
        groups = batch.gather(planes, by_patch)
        tau = float(lam * np.sqrt(groups.values.shape[2:4]).sum())
        rule = partial(penalty.prox, tau=tau)
        return _shrunk(groups, rule, penalty.cutoff(tau), penalty.n_kept)

    return _tapered(grouping).filter(planes[:1], len(planes), solve, workers)


def _lee_filtered(scene: Scene, at: tuple[np.ndarray, ...]) -> np.ndarray:
    """Move some pixels towards the mean of 3 x 3, as far as noise explains the rest."""
    axis, plane, row, column = at
    down, across = np.indices((3, 3)).reshape(2, -1, 1) - 1
    rows = np.clip(row + down, 0, scene.planes.shape[2] - 1)
    columns = np.clip(column + across, 0, scene.planes.shape[3] - 1)
    near = scene.planes[axis, plane, rows, columns]
    noise = 1 if scene.level is None else scene.level[at[1:]] ** 2
    share = noise / np.maximum(near.var(axis=0) / _LEE, noise)
    return scene.planes[at] + share * (near.mean(axis=0) - scene.planes[at])


def _fused(
    scene: Scene,
    pilot: np.ndarray | None,
    grouping: Grouping,
    by_axis: Sequence[tuple[float, ...]],
    workers: Workers,
) -> np.ndarray:
    """Run `filter_groups` on each tile, matching on the first axis."""
    noisy, levels = scene.planes, _patch_levels(scene, grouping)
    settings = np.array(by_axis, np.float32)
    joined = 1 if pilot is None else min(len(pilot), 3)

    def task(tile: Tile, window: np.ndarray, *totals: np.ndarray) -> None:
        if pilot is None:
            tile.sort()
        corners, planes = tile.corners, tile.crop(noisy)
        guide = planes[:0] if pilot is None else tile.crop(pilot)
        by_patch = np.ones(corners.shape, np.float32)
        by_patch = by_patch if levels is None else tile.crop(levels).take(corners)
        groups = planes, guide, (*tile.layers(), tile.n_groups), by_patch
        side = joined * window.size + corners.shape[1] + 8
        work, basis = scratch("work", 4 * side**2, LANES), dct_basis(*tile.patch)
        filter_groups(*groups, settings, joined, basis, window, *totals, work)

    guide = noisy if pilot is None else pilot
    if grouping.depth != FLAT:
        grouping = grouping._replace(motion=scene.motion)
    result = _tapered(grouping).by_tiles(guide[:1], len(noisy), task, workers, joined)
    if grouping.motion and (missed := np.isnan(result)).any():
        at = np.unravel_index(np.flatnonzero(missed), missed.shape)
        result[at] = _lee_filtered(scene, at) if pilot is None else pilot[at]
    return result


def tnf_step(
    scene: Scene, grouping: Grouping, penalty: TNF, lam: float, workers: Workers
) -> np.ndarray:
    """Do as `shrink_step` does for tNF, in one kernel and with adjusted thresholds."""
    geometry = grouping.fitted(scene.planes, halve=True)
    depth, rows, columns = geometry.patch
    tau = lam * (np.sqrt(depth * rows * columns) + np.sqrt(geometry.group_size))
    tau *= np.interp(scene.sigma_255, *_FAINT) if scene.level is None else _VARYING
    factors = np.full(len(scene.planes), _UNMATCHED)
    factors[0] = _MATCHED if depth == 1 else _DEEP
    settings = [(factor * tau, penalty.alpha, penalty.t) for factor in factors]
    return _fused(scene, None, grouping, settings, workers)


def wiener_step(
    scene: Scene, pilot: np.ndarray, grouping: Grouping, share: float, workers: Workers
) -> np.ndarray:
    """Filter each group by the covariance of the pilot's, up to three axes together.

    The filter assumes this ``share`` of the noise's variance.
    """
    settings = [(share, _MEAN_VARIANCE * share**2)] * len(pilot)
    return _fused(scene, pilot, grouping, settings, workers)


def _refine(groups: Groups, variances: np.ndarray) -> Groups:
    variance = deviation(variances[:, :, 0]).reshape(-1, LANES) ** 2
    return _shrunk(groups, *wnnm_rule(1, groups.values.shape[3], variance))


def refine_step(
    scene: Scene,
    result: np.ndarray,
    groupings: Sequence[Grouping],
    gamma: float,
    workers: Workers,
) -> np.ndarray:
    """Put half of the noise back, and shrink it away gently by WNNM's rule."""
    start, tapered = (result + scene.planes) / 2, list(map(_tapered, groupings))
    return run_passes(scene, tapered, _refine, workers, _DELTA, gamma, start)
