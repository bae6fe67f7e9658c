"""The motion between the frames of a video, found by block matching on a pyramid."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from .._arrays.resampling import halve
from .._kernels.compiler import LANES
from .._kernels.matching import ROWS
from .._kernels.motion import refine_motion
from .._run.tiling import split
from .._run.workers import Workers

#: The side of a cell, at each level of the pyramid.
_CELL_SIDE = 16
#: Cells lie closer on a level that would have fewer than this along a side.
_MIN_CELLS = 12
#: Frames are halved at most this often.
_MAX_LEVELS = 4
#: No level of the pyramid has a side of fewer pixels.
_MIN_SIDE = 24
#: A cell leaves its neighbours' motion if that saves this share of the usual cost. In
#: pure noise, the best of all that are tried saves about a fifth.
_PENALTY = 0.25
#: The first guesses, on the smallest frames, which reach 8 pixels each way.
_FIRST_GUESSES = [(0, 0), *((y, x) for y in (-6, 0, 6) for x in (-7, 0, 7) if y or x)]
#: The pairs of frames that one task takes.
_PAIRS_PER_TASK = 4


class Motion(NamedTuple):
    """For each pair of frames and each cell: (down, across), in pixels."""

    #: Where a cell of the first frame has gone, and where one of the second came from.
    forward: np.ndarray
    backward: np.ndarray
    #: The distance between cells.
    stride: float

    def of_pairs(self, pairs: slice) -> "Motion":
        return Motion(self.forward[pairs], self.backward[pairs], self.stride)

    def at_level(self, level: int) -> "Motion":
        """Return the motion of frames that have been halved that often."""
        scale = 2**level
        return Motion(self.forward / scale, self.backward / scale, self.stride / scale)


def _step(shape: Sequence[int], stride: int) -> int:
    return stride if min(shape) >= _MIN_CELLS * stride else _CELL_SIDE // 2


def _guesses(coarse: np.ndarray, lattice: list[int], ratio: float) -> np.ndarray:
    """Return the coarser level's motion at each cell, and on its four sides.

    ``ratio`` is how many of its cells there are to one of these.
    """
    coarse = 2 * coarse
    rows, columns = ((np.arange(n) * ratio).astype(int) for n in lattice)
    steps = (0, 0), (-2, 0), (2, 0), (0, -2), (0, 2)
    found = [
        coarse.take(rows + y, 1, mode="clip").take(columns + x, 2, mode="clip")
        for y, x in steps
    ]
    return np.stack(found, axis=3)


def _forward(pyramid: list[np.ndarray], stride: int) -> tuple[np.ndarray, np.ndarray]:
    """Return where each cell has gone, and the mean square of what still differs."""
    motion, step = np.empty(0, np.int32), stride
    for level, frames in reversed(list(enumerate(pyramid))):
        count, *shape = frames.shape
        before, step = step, _step(shape, stride)
        lattice = [-(-n // step) for n in shape]
        if motion.size:
            steady = median_filter(motion, (1, 3, 3, 1), mode="nearest")
            guesses = _guesses(steady, lattice, step / before / 2)
        else:
            guesses = np.tile(
                np.array(_FIRST_GUESSES, np.int32), (count - 1, *lattice, 1, 1)
            )
        # Each frame loses its mean, so that flicker is not taken for a change.
        padded = np.zeros((count, shape[0] + ROWS, shape[1] + LANES), np.float32)
        means = pyramid[-1].mean(axis=(1, 2), keepdims=True)
        np.subtract(frames, means, out=padded[:, : shape[0], : shape[1]])
        penalties = np.full(count - 1, _PENALTY * 2 / 4**level, np.float32)
        motion = np.empty((count - 1, *lattice, 2), np.int32)
        costs = np.empty(motion.shape[:3], np.float32)
        sizes, table = (
            (tuple(shape), (_CELL_SIDE, step)),
            np.empty(ROWS * LANES, np.float32),
        )
        refine_motion(padded, *sizes, guesses, penalties, motion, costs, table)
    return motion, costs


def _reversed(forward: np.ndarray, step: int) -> np.ndarray:
    """Return where each cell came from: against the motion at that place."""
    pair, *cells = np.indices(forward.shape[:3])
    source = forward
    for _ in range(2):
        rows, columns = (
            np.clip(
                at - np.rint(source[..., k] / step).astype(int), 0, at.shape[k + 1] - 1
            )
            for k, at in enumerate(cells)
        )
        source = forward[pair, rows, columns]
    return -source


def find_motion(
    frames: np.ndarray, stride: int, workers: Workers
) -> tuple[Motion, np.ndarray]:
    """Return the motion of ``[frame][row][column]``, whose noise is about one.

    Cells lie ``stride`` apart. If they do not overlap, speed matters most, and the
    backward motion is taken from the forward one, without a search. Also return the
    mean square of what still differs in each pair.
    """
    step = _step(frames.shape[1:], stride)

    def of_pairs(pairs: slice) -> tuple[np.ndarray, ...]:
        pyramid = [frames[pairs.start : pairs.stop + 1]]
        while (
            len(pyramid) <= _MAX_LEVELS and min(pyramid[-1].shape[1:]) >= 2 * _MIN_SIDE
        ):
            pyramid.append(halve(pyramid[-1]))
        forward, costs = _forward(pyramid, stride)
        if stride >= _CELL_SIDE:
            backward = _reversed(forward, step)
        else:
            backward = _forward([level[::-1] for level in pyramid], stride)[0][::-1]
        left = np.ma.masked_invalid(costs).mean(axis=(1, 2)).filled(np.inf)
        return forward, backward, left

    found = workers.map(
        of_pairs, split(len(frames) - 1, _PAIRS_PER_TASK), progress=False
    )
    forward, backward, costs = (
        np.concatenate(parts, dtype="f4") for parts in zip(*found, strict=True)
    )
    return Motion(forward, backward, float(step)), costs
