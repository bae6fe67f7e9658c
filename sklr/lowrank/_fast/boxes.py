"""Local low rank: small boxes of a series, each as a matrix of pixels by repeats.

Few things change within one box, so its matrix has a low rank even if that of the whole
series is high. Arrays are ``[repeat][plane][row][column]``, in units of the noise.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._run.workers import Workers
from ...patches._filter import Across, Grouping
from ...patches._groups import Groups, SeriesTile, Tile
from .._engine.svd import rescale

_boxes = partial(Grouping, group_size=1, search_radius=0)
#: The boxes of `shrink_boxes`.
_WIDE_SQUARES = _boxes(patch_size=16, stride=8, kaiser=2)
#: The boxes in which the residual of a volume is searched.
_CUBES = _boxes(patch_size=4, stride=2, depth=Across(size=4, stride=2))
#: The same for a picture, or a stack that is too thin for cubes.
_SQUARES = _boxes(patch_size=8, stride=4, depth=Across(size=3, stride=3))
#: The level of the noise that the Wiener filter leaves, over that of its input.
_RESIDUAL_NOISE_RATIO = 0.3
#: A box that keeps over this share of its components has something moving in it. Its
#: weak components are then signal too, so it stays as it is.
_MAX_RANK_SHARE = 0.25
#: Multiplies the Marchenko-Pastur edge, for errors in the noise level. With none, false
#: detections cost 3 dB on 31 bands.
EDGE_MARGIN = 1.1
#: The aggregation weight of a box with a detection, as others saw too little of it.
_DETECTION_WEIGHT = 10


def _in_boxes(
    series: np.ndarray,
    boxes: Grouping,
    solve: Callable[[Groups], Groups],
    workers: Workers,
) -> np.ndarray:
    def task(tile: Tile, window: np.ndarray, *totals: np.ndarray) -> None:
        for batch in tile.batches(1):
            workers.checkpoint()
            groups = solve(batch.gather(series))
            batch.scatter(groups, window, *(total.reshape(1, -1) for total in totals))

    return boxes.by_tiles(series, len(series), task, workers, len(series), SeriesTile)


def _noise_edge(groups: Groups, peak: float = 1) -> float:
    """Return the largest singular value of noise whose spectrum has that peak."""
    pixels, repeats = groups.values.shape[2:4]
    return float(np.sqrt(pixels) + np.sqrt(peak * repeats))


def shrink_boxes(result: np.ndarray, workers: Workers) -> np.ndarray:
    """Remove from each box the noise that a filter has left: 4 dB on a movie."""

    def solve(groups: Groups) -> Groups:
        matrices, cutoff = (
            groups.values[:, 0],
            _RESIDUAL_NOISE_RATIO * _noise_edge(groups),
        )
        before = matrices.copy()

        def gains(values: np.ndarray) -> np.ndarray:
            return 1 - (cutoff / np.maximum(values, cutoff)) ** 4

        ranks = np.count_nonzero(rescale(matrices, gains, cutoff, 0, matrices), axis=2)
        if (busy := ranks > _MAX_RANK_SHARE * min(matrices.shape[1:3])).any():
            np.copyto(matrices, before, where=busy[:, None, None])
        return groups

    return _in_boxes(result, _WIDE_SQUARES, solve, workers)


def components_above_noise(
    residual: np.ndarray, peak: float, workers: Workers
) -> np.ndarray:
    """Return the components of each box that noise cannot explain, whole.

    ``peak`` is the height of the noise's spectrum over its mean.
    """

    def solve(groups: Groups) -> Groups:
        matrices, cutoff = (
            groups.values[:, 0],
            EDGE_MARGIN * _noise_edge(groups, peak),
        )
        found = rescale(matrices, np.sign, cutoff, 0, matrices).any(axis=2)
        weights = np.where(found, _DETECTION_WEIGHT, 1)[:, None, None]
        return groups._replace(means=np.zeros_like(groups.means), weights=weights)

    deep = residual.shape[1] >= _CUBES.depth.size
    return _in_boxes(residual, _CUBES if deep else _SQUARES, solve, workers)
