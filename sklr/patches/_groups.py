"""Patch groups of one tile of an image, laid out for the lane kernels."""

import math
from collections.abc import Iterator, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from .._kernels.compiler import LANES
from .._kernels.matching import ROWS, match, space_to_match
from .._kernels.memory import scratch
from .._kernels.motion import follow, track
from .._kernels.patches import gather, scatter
from .._kernels.tiles import spread
from .._kernels.transpose import RUN
from ._motion import Motion

#: Floats of gathered groups in a batch: enough to hide Python, few enough for cache.
_BATCH_FLOATS = 900_000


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
    #: How many lanes of the last block are only filling.
    spare: int = 0


def _tracks(keys: np.ndarray, geometry: Geometry, motion: Motion | None) -> np.ndarray:
    """Return where each key has moved to in the planes that its group can reach."""
    (_, height, width), (depth, rows, columns), (back, *_), _ = geometry
    tracks = np.empty((len(keys) if motion else 0, 2 * back + depth, 2), np.int32)
    if motion:
        track(keys, *motion, (back, rows // 2, height - rows, width - columns), tracks)
    return tracks


class Tile:
    """The groups of a box of key patches, and the window that they reach."""

    #: Planes, rows and columns of key patches in a tile of a picture, and of a stack.
    SIZES: ClassVar = (1, 20, 32), (8, 12, 16)

    def __init__(
        self,
        guide: np.ndarray,
        geometry: Geometry,
        keys: Sequence[np.ndarray],
        motion: Motion | None = None,
        needs: np.ndarray | None = None,
    ) -> None:
        """``needs`` has, for each key, how many channels need it. By default all do."""
        shape, self.patch, radii, _ = geometry
        self.image_shape = shape
        lattice = np.empty((*map(len, keys), 3), np.int32)
        lattice[..., 0], lattice[..., 1] = keys[0][:, None, None], keys[1][:, None]
        lattice[..., 2] = keys[2]
        places = lattice.reshape(-1, 3) if needs is None else lattice[needs > 0]
        self.n_groups = len(places)
        self._needs = None if needs is None else needs[needs > 0]
        filled = np.arange(self.n_groups + -self.n_groups % LANES)
        places = places.take(filled, axis=0, mode="clip")  # to fill the last vector
        self._tracks, self._back = _tracks(places, geometry, motion), radii[0]
        reached = [places[:, 0], *(self._tracks.T if motion else places.T[1:])]
        spans = [
            slice(max(int(at.min()) - radius, 0), min(int(at.max()) + radius + side, n))
            for at, n, side, radius in zip(
                reached, shape, self.patch, radii, strict=True
            )
        ]
        self.window = (slice(None), *spans)
        origin = np.array([span.start for span in spans], np.int32)
        self.shape = depth, height, width = tuple(s.stop - s.start for s in spans)
        self.padded = depth, height + ROWS, width + LANES
        self.inside = np.s_[:, :, :height, :width]
        self._crops: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        steps = np.array([self.padded[1] * self.padded[2], self.padded[2], 1], np.int32)
        self.lines = np.add.outer(
            *(np.arange(self.patch[i]) * steps[i] for i in (0, 1))
        ).ravel()
        self._tracks -= origin[1:]
        self._group(guide, ((places - origin) @ steps).reshape(-1, LANES), geometry)

    def _group(self, guide: np.ndarray, keys: np.ndarray, geometry: Geometry) -> None:
        """Find ``corners[block][patch][lane]`` for ``keys[block][lane]``."""
        self.corners = np.empty((len(keys), geometry.group_size, LANES), np.int32)
        padded = self.crop(guide).reshape(-1, *self.padded)
        self._spreads = np.empty(keys.shape, np.float32)
        sizes = self.shape, self.patch, geometry.radii
        space = space_to_match(*sizes, geometry.group_size)
        match(padded, *sizes, keys, self._tracks, self.corners, self._spreads, space)

    def sort(self) -> None:
        """Put groups of like rank in one block, which takes as long as its highest.

        The groups that more channels need come first.
        """
        order = np.arange(self._spreads.size)
        spreads = self._spreads.flat[: self.n_groups]
        by = (spreads,) if self._needs is None else (spreads, -self._needs)
        order[: self.n_groups] = np.lexsort(by)
        self.corners = in_lanes(by_group(self.corners, 0).take(order, axis=0))
        if self._tracks.size:
            self._tracks = self._tracks.take(order, axis=0)

    def counts(self, channels: int) -> np.ndarray:
        """Return how many of the sorted groups each channel needs."""
        if self._needs is None:
            return np.full(channels, self.n_groups)
        return np.count_nonzero(self._needs > np.arange(channels)[:, None], axis=1)

    def layers(self) -> tuple[np.ndarray, np.ndarray]:
        """Return corners and lines. Each plane of a moving patch has its own corner."""
        if not self._tracks.size:
            return self.corners, self.lines
        blocks, n, _ = self.corners.shape
        layers = np.empty((blocks, self.patch[0], n, LANES), np.int32)
        layout = self._back, self.padded[1] * self.padded[2], self.padded[2]
        follow(self.corners, self._tracks, layout, layers)
        return layers.reshape(-1, n, LANES), self.lines[: self.patch[1]]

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
        """Spread weights from the corners over their patches, in place."""
        pitch = self.padded[2]
        if self._tracks.size:  # each of their planes was tallied
            tapers = [tapers[0][:1], *tapers[1:]]
        for taper, step in zip(tapers, (self.padded[1] * pitch, pitch, 1), strict=True):
            if taper.size > 1 or taper[0] != 1:
                spread(tallies.reshape(-1), taper, step)
        return tallies


class SeriesTile(Tile):
    """A tile whose channels are repeats. A group is one box in each of them."""

    SIZES: ClassVar = (1, 8, 8), (4, 8, 8)

    def _group(self, guide: np.ndarray, keys: np.ndarray, geometry: Geometry) -> None:
        starts = np.arange(len(guide), dtype=np.int32) * math.prod(self.padded)
        self.corners = np.ascontiguousarray(keys[:, None] + starts[:, None])

    def crop(self, planes: np.ndarray) -> np.ndarray:
        return super().crop(planes).reshape(1, -1)


class GivenTile(Tile):
    """A whole image, with groups that were found before."""

    def __init__(
        self, positions: np.ndarray, shape: tuple[int, ...], patch: tuple[int, ...]
    ) -> None:
        """``positions`` are as `Tile.positions` returns them."""
        self._positions = positions
        everywhere = Geometry(shape, patch, shape, positions.shape[1])
        super().__init__(np.empty(0), everywhere, list(np.zeros((3, 1), int)))

    def _group(self, guide: np.ndarray, keys: np.ndarray, geometry: Geometry) -> None:
        self.n_groups = len(self._positions)
        flat = np.ravel_multi_index(np.moveaxis(self._positions, 2, 0), self.padded)  # type: ignore[arg-type]
        self.corners = in_lanes(np.asarray(flat, np.int32))


def in_lanes(values: np.ndarray) -> np.ndarray:
    """Turn ``[group][...]`` into ``[block][...][lane]``, repeating the last to fill."""
    filled = values.take(np.arange(len(values) + -len(values) % LANES), 0, mode="clip")
    blocks = filled.reshape(-1, LANES, *values.shape[1:])
    return np.ascontiguousarray(np.moveaxis(blocks, 1, -1))


def by_group(values: np.ndarray, spare: int) -> np.ndarray:
    """Undo `in_lanes`, given how many lanes are only filling."""
    groups = np.moveaxis(values, -1, 1).reshape(-1, *values.shape[1:-1])
    return groups[: len(groups) - spare]


class Batch(NamedTuple):
    """Some blocks of a tile's groups. The last ``spare`` lanes are only filling."""

    tile: Tile
    corners: np.ndarray
    spare: int

    def places(self) -> np.ndarray:
        """Return each corner's index in the flattened image, as ``[group][patch]``."""
        corners = by_group(self.corners, self.spare)
        within = np.unravel_index(corners, self.tile.padded)
        starts = (span.start for span in self.tile.window[1:])
        places = tuple(at + start for at, start in zip(within, starts, strict=True))
        return np.ravel_multi_index(places, self.tile.image_shape)

    def sample(self, planes: np.ndarray) -> np.ndarray:
        """Read ``planes`` at each patch's corner: ``[block][channel][patch][lane]``."""
        return self.tile.crop(planes).take(self.corners, axis=1).swapaxes(0, 1)

    def gather(
        self, planes: np.ndarray, levels: np.ndarray | None = None, centred: bool = True
    ) -> Groups:
        """Gather the groups into a scratch array; if ``centred``, less their mean."""
        blocks, n, _ = self.corners.shape
        tile = self.tile
        if levels is None:
            levels = np.ones(self.corners.shape, np.float32)
        planes = tile.crop(planes)
        values = scratch("groups", blocks, len(planes), math.prod(tile.patch), n, LANES)
        means = np.empty((*values.shape[:3], LANES), np.float32)
        work = scratch("work", 2 * n, LANES)
        gather(planes, self.corners, tile.lines, levels, centred, values, means, work)
        return Groups(values, means, levels, spare=self.spare)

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
