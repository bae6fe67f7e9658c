"""Cutting an image into square regions, and averaging their results."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._denoiser.scene import Scene
from .._run.tiling import grid, split
from .._run.workers import Workers

Result = TypeVar("Result")

#: Values in a batch of regions: enough to hide Python, few enough for cache.
_BATCH_VALUES = 40_000


class Regions:
    """The regions of a scene, whose channels are each divided by their noise."""

    def __init__(self, scene: Scene, size: int | None, stride: int | None) -> None:
        self._sigma = scene.noise.sigma[:, None, None]
        self._planes = scene.planes[:, 0] / self._sigma
        self._level = None if scene.noise_map is None else scene.noise_map[0]
        frame = self._planes.shape[1:]
        self.shape = min(size or frame[0], frame[0]), min(size or frame[1], frame[1])
        rows, columns = map(grid, frame, self.shape, (stride or n for n in self.shape))
        lattice = np.meshgrid(rows, columns, indexing="ij")
        self.corners = np.stack(lattice, axis=-1).reshape(-1, 2)
        values = len(self._planes) * self.shape[0] * self.shape[1]
        self._batches = split(len(self.corners), max(_BATCH_VALUES // values, 1))

    def cut(self, batch: slice) -> tuple[np.ndarray, np.ndarray]:
        """Return ``[region][channel][row][column]``, and levels with no channel."""
        rows, columns = self.corners[batch].T
        windows = sliding_window_view(self._planes, self.shape, (1, 2))  # type: ignore[call-overload]
        noisy = np.ascontiguousarray(np.moveaxis(windows, 0, 2)[rows, columns])
        if self._level is None:
            return noisy, np.ones((len(noisy), 1, 1), np.float32)
        return noisy, sliding_window_view(self._level, self.shape)[rows, columns]

    def map(
        self, task: Callable[[np.ndarray, np.ndarray], Result], workers: Workers
    ) -> Iterator[Result]:
        """Run a task on the result of `cut` for each batch."""
        return workers.map(lambda batch: task(*self.cut(batch)), self._batches)

    def average(self, batches: Iterator[np.ndarray], rim: int) -> np.ndarray:
        """Average the regions, less a rim except at the image's own border."""
        sums = np.zeros_like(self._planes)
        counts = np.zeros_like(sums[0])
        (height, width), (rows, columns) = counts.shape, self.shape
        regions = (region for batch in batches for region in batch)
        for (y, x), region in zip(self.corners.tolist(), regions, strict=True):
            top, left = rim if y else 0, rim if x else 0
            bottom = rows - rim if y + rows < height else rows
            right = columns - rim if x + columns < width else columns
            place = ..., slice(y + top, y + bottom), slice(x + left, x + right)
            sums[place] += region[:, top:bottom, left:right]
            counts[place] += 1
        return (sums / counts * self._sigma)[:, None]
