"""Patch groups of one tile of an image, laid out for the lane kernels."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._kernels.compiler import LANES
from .._kernels.matching import ROWS, match
from .._kernels.memory import scratch
from .._kernels.patches import gather, scatter
from .._kernels.transpose import RUN

#: Floats of gathered groups in a batch: enough to hide Python, few enough for cache.
_BATCH_FLOATS = 400_000


class Geometry(NamedTuple):
    """Grouping settings, cut down to what fits in an image."""

    shape: tuple[int, int]
    patch: tuple[int, int]
    group_size: int
    radius: int


class Groups(NamedTuple):
    """Patches as ``means + levels * values``, in the layouts of `_kernels.patches`."""

    values: np.ndarray
    means: np.ndarray
    levels: np.ndarray
    #: Aggregation weights that broadcast to ``[block][channel][patch][lane]``.
    weights: np.ndarray | float = 1.0


class Tile:
    """The groups of a rectangle of key patches, and the window that they reach."""

    def __init__(
        self, guide: np.ndarray, geometry: Geometry, rows: np.ndarray, cols: np.ndarray
    ) -> None:
        shape, self.patch, group_size, radius = geometry
        top, left = (max(int(keys[0]) - radius, 0) for keys in (rows, cols))
        bottom = min(int(rows[-1]) + radius + self.patch[0], shape[0])
        right = min(int(cols[-1]) + radius + self.patch[1], shape[1])
        self.window = np.s_[:, top:bottom, left:right]
        self.shape = bottom - top, right - left
        self.padded = self.shape[0] + ROWS, self.shape[1] + LANES
        self._crops: dict[int, tuple[np.ndarray, np.ndarray]] = {}

        keys = ((rows[:, None] - top) * self.padded[1] + cols - left).ravel()
        self.n_groups = keys.size
        keys = np.append(keys, [keys[-1]] * (-keys.size % LANES))
        keys = keys.astype(np.int32).reshape(-1, LANES)
        self.corners = np.empty((len(keys), group_size, LANES), np.int32)
        match(self.crop(guide), self.shape, self.patch, radius, keys, self.corners)

    def crop(self, planes: np.ndarray) -> np.ndarray:
        """Return the tile's window of ``planes``, with the slack that kernels need."""
        if id(planes) not in self._crops:
            crop = np.zeros((len(planes), *self.padded), np.float32)
            crop[:, : self.shape[0], : self.shape[1]] = planes[self.window]
            self._crops[id(planes)] = planes, crop  # holding planes pins its id
        return self._crops[id(planes)][1]

    def positions(self) -> np.ndarray:
        """Return (row, column) in the image for ``[group][patch]``."""
        flat = self.corners.transpose(0, 2, 1).reshape(-1, self.corners.shape[1])
        rows, columns = np.divmod(flat[: self.n_groups], self.padded[1])
        return np.dstack([rows + self.window[1].start, columns + self.window[2].start])

    def batches(self, channels: int) -> Iterator["Batch"]:
        """Yield the groups, a cacheful at a time."""
        floats = channels * self.patch[0] * self.patch[1] * self.corners[0].size
        step = max(_BATCH_FLOATS // floats, 1)
        for start in range(0, len(self.corners), step):
            corners = self.corners[start : start + step]
            spare = max((start + len(corners)) * LANES - self.n_groups, 0)
            yield Batch(self, corners, spare)


class Batch(NamedTuple):
    """Some blocks of a tile's groups. The last ``spare`` lanes are only filling."""

    tile: Tile
    corners: np.ndarray
    spare: int

    def sample(self, planes: np.ndarray) -> np.ndarray:
        """Read ``planes`` at each patch's corner: ``[block][channel][patch][lane]``."""
        crop = self.tile.crop(planes)
        return crop.reshape(len(crop), -1).take(self.corners, axis=1).swapaxes(0, 1)

    def gather(
        self, planes: np.ndarray, levels: np.ndarray | None = None, name: str = "groups"
    ) -> Groups:
        """Gather the groups into the scratch array ``name``, less their mean patch."""
        blocks, n, _ = self.corners.shape
        height, width = self.tile.patch
        if levels is None:
            levels = np.ones(self.corners.shape, np.float32)
        values = scratch(name, blocks, len(planes), height * width, n, LANES)
        means = np.empty((*values.shape[:3], LANES), np.float32)
        work = scratch("work", 2 * n, LANES)
        gather(self.tile.crop(planes), self.corners, width, levels, values, means, work)
        return Groups(values, means, levels)

    def scatter(
        self, groups: Groups, window: np.ndarray, sums: np.ndarray, tallies: np.ndarray
    ) -> None:
        """Add the weighted patches to ``sums`` and their weights to ``tallies``."""
        blocks, channels, _, n, _ = groups.values.shape
        weights = scratch("weights", blocks, channels, n, LANES)
        weights[:] = groups.weights
        weights[-1, ..., LANES - self.spare :] = 0
        work = scratch("work", RUN * n, LANES)
        scatter(*groups[:3], weights, self.corners, window, sums, tallies, work)


def spread(tallies: np.ndarray, tapers: list[np.ndarray]) -> np.ndarray:
    """Spread weights from the corners over their patches, in a padded window."""
    flat = tallies.ravel()
    for taper, step in zip(tapers, (tallies.shape[2], 1), strict=True):
        source, flat = flat, flat * taper[0]
        for i in range(1, len(taper)):
            flat[i * step :] += taper[i] * source[: -i * step]
    return flat.reshape(tallies.shape)
