"""Patch groups of one tile of an image, laid out for the lane kernels."""

import math
from collections.abc import Iterator, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from .._kernels.compiler import LANES
from .._kernels.matching import ROWS, match
from .._kernels.memory import scratch
from .._kernels.patches import gather, scatter
from .._kernels.transpose import RUN

#: Floats of gathered groups in a batch: enough to hide Python, few enough for cache.
_BATCH_FLOATS = 400_000


class Geometry(NamedTuple):
    """Grouping settings for planes, rows and columns, cut down to what fits."""

    shape: tuple[int, ...]
    patch: tuple[int, ...]
    radii: tuple[int, ...]
    group_size: int


class Groups(NamedTuple):
    """Patches as ``means + levels * values``, in the layouts of `_kernels.patches`."""

    values: np.ndarray
    means: np.ndarray
    levels: np.ndarray
    #: Aggregation weights that broadcast to ``[block][channel][patch][lane]``.
    weights: np.ndarray | float = 1.0


class Tile:
    """The groups of a box of key patches, and the window that they reach."""

    #: Planes, rows and columns of key patches in a tile of a picture, and of a stack.
    SIZES: ClassVar = (1, 20, 32), (8, 12, 16)

    def __init__(
        self, guide: np.ndarray, geometry: Geometry, keys: Sequence[np.ndarray]
    ) -> None:
        shape, self.patch, radii, _ = geometry
        spans = [
            slice(max(int(at[0]) - radius, 0), min(int(at[-1]) + radius + side, n))
            for at, n, side, radius in zip(keys, shape, self.patch, radii, strict=True)
        ]
        self.window = (slice(None), *spans)
        self.shape = depth, height, width = tuple(s.stop - s.start for s in spans)
        self.padded = depth, height + ROWS, width + LANES
        self.inside = np.s_[:, :, :height, :width]
        self._crops: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        self.lines = self._places(*map(np.arange, (*self.patch[:2], 1)))

        flat = self._places(*(at - s.start for at, s in zip(keys, spans, strict=True)))
        self.n_groups = flat.size
        flat = np.append(flat, np.full(-flat.size % LANES, flat[-1]))
        flat = flat.astype(np.int32).reshape(-1, LANES)
        self._group(guide, flat, geometry)

    def _group(self, guide: np.ndarray, keys: np.ndarray, geometry: Geometry) -> None:
        """Find ``corners[block][patch][lane]`` for ``keys[block][lane]``."""
        self.corners = np.empty((len(keys), geometry.group_size, LANES), np.int32)
        padded = self.crop(guide).reshape(-1, *self.padded)
        self._spreads = np.empty(keys.shape, np.float32)
        match(
            padded,
            self.shape,
            self.patch,
            geometry.radii,
            keys,
            self.corners,
            self._spreads,
        )

    def sort(self) -> None:
        """Put groups of like rank in one block, which takes as long as its highest."""
        order = np.arange(self._spreads.size)
        spreads = self._spreads.flat[: self.n_groups]
        order[: self.n_groups] = spreads.argsort(kind="stable")
        block, lane = np.divmod(order.reshape(-1, LANES), LANES)
        self.corners = np.ascontiguousarray(self.corners[block, :, lane].swapaxes(1, 2))

    def _places(self, *lattice: np.ndarray) -> np.ndarray:
        return np.ravel_multi_index(np.ix_(*lattice), self.padded).ravel()

    def crop(self, planes: np.ndarray) -> np.ndarray:
        """Return the tile's window as ``[channel][place]``, with slack for kernels."""
        if id(planes) not in self._crops:
            crop = np.zeros((len(planes), *self.padded), np.float32)
            crop[self.inside] = planes[self.window]
            # Holding the planes pins their id.
            self._crops[id(planes)] = planes, crop.reshape(len(planes), -1)
        return self._crops[id(planes)][1]

    def positions(self) -> np.ndarray:
        """Return (plane, row, column) in the image for ``[group][patch]``."""
        flat = self.corners.transpose(0, 2, 1).reshape(-1, self.corners.shape[1])
        within = np.dstack(np.unravel_index(flat[: self.n_groups], self.padded))
        return within + [span.start for span in self.window[1:]]

    def batches(self, channels: int) -> Iterator["Batch"]:
        """Yield the groups, a cacheful at a time."""
        floats = channels * math.prod(self.patch) * self.corners[0].size
        step = max(_BATCH_FLOATS // floats, 1)
        for start in range(0, len(self.corners), step):
            corners = self.corners[start : start + step]
            spare = max((start + len(corners)) * LANES - self.n_groups, 0)
            yield Batch(self, corners, spare)

    def spread(self, tallies: np.ndarray, tapers: list[np.ndarray]) -> np.ndarray:
        """Spread weights from the corners over their patches."""
        flat, pitch = tallies.ravel(), self.padded[2]
        for taper, step in zip(tapers, (self.padded[1] * pitch, pitch, 1), strict=True):
            source, flat = flat, flat * taper[0]
            for i in range(1, len(taper)):
                flat[i * step :] += taper[i] * source[: -i * step]
        return flat.reshape(tallies.shape)


class SeriesTile(Tile):
    """A tile whose channels are repeats. A group is one box in each of them."""

    SIZES: ClassVar = (1, 8, 8), (4, 8, 8)

    def _group(self, guide: np.ndarray, keys: np.ndarray, geometry: Geometry) -> None:
        starts = np.arange(len(guide), dtype=np.int32) * math.prod(self.padded)
        self.corners = np.ascontiguousarray(keys[:, None] + starts[:, None])

    def crop(self, planes: np.ndarray) -> np.ndarray:
        return super().crop(planes).reshape(1, -1)

    def spread(self, tallies: np.ndarray, tapers: list[np.ndarray]) -> np.ndarray:
        return super().spread(tallies[:1], tapers)  # all repeats have the same weights


class Batch(NamedTuple):
    """Some blocks of a tile's groups. The last ``spare`` lanes are only filling."""

    tile: Tile
    corners: np.ndarray
    spare: int

    def sample(self, planes: np.ndarray) -> np.ndarray:
        """Read ``planes`` at each patch's corner: ``[block][channel][patch][lane]``."""
        return self.tile.crop(planes).take(self.corners, axis=1).swapaxes(0, 1)

    def gather(
        self, planes: np.ndarray, levels: np.ndarray | None = None, name: str = "groups"
    ) -> Groups:
        """Gather the groups into the scratch array ``name``, less their mean patch."""
        blocks, n, _ = self.corners.shape
        tile = self.tile
        if levels is None:
            levels = np.ones(self.corners.shape, np.float32)
        planes = tile.crop(planes)
        values = scratch(name, blocks, len(planes), math.prod(tile.patch), n, LANES)
        means = np.empty((*values.shape[:3], LANES), np.float32)
        work = scratch("work", 2 * n, LANES)
        gather(planes, self.corners, tile.lines, levels, values, means, work)
        return Groups(values, means, levels)

    def scatter(
        self, groups: Groups, window: np.ndarray, sums: np.ndarray, tallies: np.ndarray
    ) -> None:
        """Add the weighted patches to ``sums`` and their weights to ``tallies``."""
        blocks, channels, _, n, _ = groups.values.shape
        weights = scratch("weights", blocks, channels, n, LANES)
        weights[:] = groups.weights
        weights[-1, ..., LANES - self.spare :] = 0
        work = scratch("work", 2 * RUN, LANES)
        patches = groups.values, groups.means, groups.levels, weights
        scatter(*patches, self.corners, self.tile.lines, window, sums, tallies, work)
