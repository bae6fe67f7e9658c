"""The steps of FastDtNFM at one pyramid level, on planes with white noise of one."""

from collections.abc import Sequence

import numpy as np

from ..._denoiser.scene import Scene
from ..._kernels.compiler import LANES
from ..._kernels.fused import filter_groups
from ..._kernels.memory import scratch
from ..._run.workers import Workers
from ...noise._frequencies import dct_basis
from ...patches._filter import CELL, Grouping
from ...patches._groups import Groups, Tile
from .._engine.passes import deviation, patch_noise, run_passes
from .._engine.reweighting import wnnm_rule
from .._engine.svd import shrink_each_axis
from .._penalties import TNF
from .groupings import Steps

#: The shape of the Kaiser window with which patches are aggregated: 0.09 dB on volumes.
_KAISER = 1.5
#: Multiplies tNF's threshold on the first axis. Block matching picks patches whose
#: noise is alike there, and so weaker. It gains 0.04 dB.
_LUMA_FACTOR = 0.955
#: The same for deep patches, which overlap more and so share more of their noise.
_DEEP_LUMA_FACTOR = 1.02
#: The same on the other axes. It gains 0.2 dB.
_CHROMA_FACTOR = 1.11
#: The Wiener filter takes the mean patch's noise variance as this times ``wiener**2``.
_MEAN_VARIANCE = 2.4
#: Lee's filter takes 3 x 3 pixels as flat up to this many times the noise's variance.
_LEE_FLAT_VARIANCE = 1.5
#: The weight of the joint colour filter's result, in a mean with the one before it.
#: Their errors partly cancel, which gains 0.05 dB on photographs and 0.1 dB on video.
_COLOUR_WEIGHT = 0.8
#: The same for the result of the refining passes.
_REFINED_WEIGHT = 0.7
#: WNNM's ``delta`` and ``gamma`` in those passes.
_REFINING_FEEDBACK = 0.07, 0.58


def shrink_groups(
    scene: Scene,
    guess: np.ndarray | None,
    grouping: Grouping,
    penalty: TNF,
    lam: float,
    workers: Workers,
) -> np.ndarray:
    """Return a first result: tNF's prox on each axis of each noisy group.

    The threshold is ``lam`` times the largest singular value of pure noise. Where the
    grouping skips flat cells, they get the ``guess``.
    """
    geometry = grouping.fitted(scene.planes, halve=True)
    depth, rows, columns = geometry.patch
    tau = lam * (np.sqrt(depth * rows * columns) + np.sqrt(geometry.group_size))
    factors = np.full(len(scene.planes), _CHROMA_FACTOR)
    factors[0] = _LUMA_FACTOR if depth == 1 else _DEEP_LUMA_FACTOR
    settings = [(factor * tau, penalty.alpha, penalty.t) for factor in factors]
    if not grouping.motion:
        return _run_kernel(scene, None, grouping, settings, workers, guess)
    result = _run_kernel(scene, None, grouping, settings, workers)
    at = np.unravel_index(np.flatnonzero(np.isnan(result)), result.shape)
    if guess is not None and grouping.busy is not None:
        result[at] = guess[at]
        is_busy = grouping.busy[at[1], at[2] // CELL, at[3] // CELL] > at[0]
        at = tuple(index[is_busy] for index in at)
    result[at] = _lee_filtered(scene, at)  # what the motion uncovers
    return result


def filter_again(
    scene: Scene, result: np.ndarray, steps: Steps, wiener: float, workers: Workers
) -> np.ndarray:
    """Improve a first result, in place, by the steps that follow the shrinkage.

    As a pilot, it gives better matches, and the covariance that a Wiener filter needs.
    """
    luma = scene.channel(0)
    settings = [(wiener, _MEAN_VARIANCE * wiener**2)] * len(result)
    if steps.wiener:
        result[:1] = _run_kernel(luma, result[:1], steps.wiener, settings[:1], workers)
    if steps.colour:  # up to three axes at a time, as the colours share their edges
        joint = _run_kernel(scene, result, steps.colour, settings, workers)
        joint -= result
        result += np.multiply(joint, _COLOUR_WEIGHT, out=joint)
    if steps.refine:  # put half of the noise back, and shrink it away gently
        tapered = [g._replace(kaiser=_KAISER, busy=None) for g in steps.refine]
        start = (result[:1] + luma.planes) / 2
        refined = run_passes(luma, tapered, _wnnm, workers, *_REFINING_FEEDBACK, start)
        result[:1] += _REFINED_WEIGHT * (refined - result[:1])
    return result


def _wnnm(groups: Groups, variances: np.ndarray) -> Groups:
    variance = deviation(variances[:, :, 0]).reshape(-1, LANES) ** 2
    return shrink_each_axis(groups, wnnm_rule(1, groups.values.shape[3], variance))


def _run_kernel(
    scene: Scene,
    pilot: np.ndarray | None,
    grouping: Grouping,
    by_axis: Sequence[tuple[float, ...]],
    workers: Workers,
    guess: np.ndarray | None = None,
) -> np.ndarray:
    """Match on the first axis, and run `filter_groups` on each tile.

    With a ``pilot`` that is a Wiener filter, and without one it is tNF's prox.
    What no patch covers gets the pilot, or else the ``guess``.
    """
    noisy, levels = scene.planes, patch_noise(scene, grouping)
    settings = np.array(by_axis, np.float32)
    joined = 1 if pilot is None else min(len(pilot), 3)

    def task(tile: Tile, window: np.ndarray, *totals: np.ndarray) -> None:
        if pilot is None:
            tile.sort()
        corners, planes = tile.corners, tile.crop(noisy)
        guide = planes[:0] if pilot is None else tile.crop(pilot)
        by_patch = np.ones(corners.shape, np.float32)
        by_patch = by_patch if levels is None else tile.crop(levels).take(corners)
        counts = (
            tile.counts(len(noisy))
            if pilot is None
            else np.full(len(noisy), tile.n_groups)
        )
        groups = planes, guide, (*tile.layers(), counts), by_patch
        side = joined * window.size + corners.shape[1] + 8
        work, basis = scratch("work", 4 * side**2, LANES), dct_basis(*tile.patch)
        filter_groups(*groups, settings, joined, basis, window, *totals, work)

    guide = noisy if pilot is None else pilot
    grouping = grouping._replace(kaiser=_KAISER)
    fallback = guess if pilot is None else pilot
    return grouping.by_tiles(
        guide[:1], len(noisy), task, workers, joined, fallback=fallback
    )


def _lee_filtered(scene: Scene, at: tuple[np.ndarray, ...]) -> np.ndarray:
    """Move some pixels towards the mean of 3 x 3, as far as noise explains the rest."""
    axis, plane, row, column = at
    down, across = np.indices((3, 3)).reshape(2, -1, 1) - 1
    rows = np.clip(row + down, 0, scene.planes.shape[2] - 1)
    columns = np.clip(column + across, 0, scene.planes.shape[3] - 1)
    near = scene.planes[axis, plane, rows, columns]
    noise = 1 if scene.noise_map is None else scene.noise_map[at[1:]] ** 2
    share = noise / np.maximum(near.var(axis=0) / _LEE_FLAT_VARIANCE, noise)
    return scene.planes[at] + share * (near.mean(axis=0) - scene.planes[at])
