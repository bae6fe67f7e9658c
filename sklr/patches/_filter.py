"""Grouping, solving and aggregating, tile by tile."""

from collections.abc import Callable
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from .._kernels.cells import average
from .._kernels.memory import accumulator
from .._run.tiling import grid, split
from .._run.workers import Workers
from ._groups import Batch, Geometry, Groups, Tile
from ._motion import Motion

#: With motion, a tile reaches far to the sides, so it is wide and not deep.
_MOVING_TILE = 8, 12, 32
#: The side of the cells of `Grouping.busy`.
CELL = 8
FIELDS = "patch_size", "group_size", "stride", "search_radius"
Solve = Callable[[Batch], Groups]


@cache
def _kaiser(side: int, shape: float) -> np.ndarray:
    """Return a Kaiser window. NumPy takes as long for it as for a small tile."""
    return np.kaiser(side, shape).astype(np.float32)


class Across(NamedTuple):
    """How patches are grouped across the planes of a stack."""

    size: int = 1
    stride: int = 1
    radius: int = 0


#: Each patch, and all of its group, lie in one plane.
FLAT = Across()


class Grouping(NamedTuple):
    """How patches are grouped; `PatchGrouper` has the meanings."""

    patch_size: int
    group_size: int
    stride: int
    search_radius: int
    depth: Across = FLAT
    #: The search radius down the columns, if that is to be less.
    search_rows: int | None = None
    #: The shape of the Kaiser window that plays down the edges of patches.
    kaiser: float = 0
    #: What the search and deep patches follow.
    motion: Motion | None = None
    #: ``[plane][cell's row][cell's column]``: how many of the channels need work there.
    #: Keys that touch no such cell are skipped.
    busy: np.ndarray | None = None

    def fitted(self, guide: np.ndarray, halve: bool = False) -> Geometry:
        """Fit the settings to an image; ``halve`` leaves a tiny one some patches."""
        shape = np.array(guide.shape[1:])
        sides = np.minimum((self.depth.size, self.patch_size, self.patch_size), shape)
        if halve:
            sides[1:] = np.minimum(sides, (shape + 1) // 2)[1:]
        down = self.search_radius if self.search_rows is None else self.search_rows
        radii = self.depth.radius, down, self.search_radius
        reach = np.minimum(shape - sides, radii)
        size = int(min(self.group_size, np.prod(reach + 1)))
        patch, radii = tuple(sides.tolist()), tuple(reach.tolist())
        return Geometry(guide.shape[1:], patch, radii, size)

    def keys(self, geometry: Geometry) -> list[np.ndarray]:
        """Return where key patches start along each axis."""
        strides = self.depth.stride, self.stride, self.stride
        return list(map(grid, geometry.shape, geometry.patch, strides))

    def _needs(self, keys: list[np.ndarray], geometry: Geometry) -> np.ndarray | None:
        """Return the highest of `busy` under each key's patch."""
        if (needs := self.busy) is None:
            return None
        for axis, (starts, side) in enumerate(zip(keys, geometry.patch, strict=True)):
            size = CELL if axis else 1
            offsets = {*range(0, side, size), side - 1}
            under = [needs.take((starts + offset) // size, axis) for offset in offsets]
            needs = np.max(under, axis=0)
        return needs

    def filter(
        self, guide: np.ndarray, channels: int, solve: Solve, workers: Workers
    ) -> np.ndarray:
        """Group, solve a batch at a time, and aggregate, as in `by_tiles`."""

        def task(tile: Tile, *totals: np.ndarray) -> None:
            tile.sort()
            for batch in tile.batches(channels):
                workers.checkpoint()
                batch.scatter(solve(batch), *totals)

        return self.by_tiles(guide, channels, task, workers)

    def by_tiles(
        self,
        guide: np.ndarray,
        channels: int,
        task: Callable[..., None],
        workers: Workers,
        shared: int = 1,
        kind: type[Tile] = Tile,
        fallback: np.ndarray | None = None,
    ) -> np.ndarray:
        """Group and aggregate tile by tile, never holding all the groups.

        ``guide`` and the result are ``[channel][plane][row][column]``. ``task`` gets a
        tile, the Kaiser window, and the sums and tallies to scatter into. Each
        ``shared`` channels have the same weights, and only the tally of the first
        counts. What no patch covers, as under `busy` or `motion`, gets the
        ``fallback``, or else NaN.
        """
        geometry = self.fitted(guide, halve=True)
        tapers = [_kaiser(side, self.kaiser) for side in geometry.patch]
        window = np.outer(np.outer(*tapers[:2]), tapers[2])
        keys = self.keys(geometry)
        needs = self._needs(keys, geometry)

        def run(
            part: tuple[slice, ...],
        ) -> tuple[tuple[slice, ...], np.ndarray, np.ndarray]:
            own = [along[span] for along, span in zip(keys, part, strict=True)]
            own_needs = None if needs is None else needs[part]
            tile = kind(guide, geometry, own, self.motion, own_needs)
            sums, tallies = both = accumulator(2, channels, *tile.padded)
            task(tile, window, *both.reshape(2, channels, -1))
            weights = tile.spread(np.ascontiguousarray(tallies[::shared]), tapers)
            return tile.window, sums[tile.inside], weights[tile.inside]

        sizes = _MOVING_TILE if self.motion else kind.SIZES[geometry.shape[0] > 1]
        parts = product(*map(split, map(len, keys), sizes))
        wanted = [part for part in parts if needs is None or needs[part].any()]
        result = accumulator(channels, *geometry.shape)
        coverage = accumulator(*result[::shared].shape)
        for place, sums, weights in workers.map(run, wanted):
            result[place] += sums
            coverage[place] += weights
        for c, sums in enumerate(result):
            if fallback is None:
                with np.errstate(invalid="ignore"):
                    sums /= coverage[c // shared]
            else:
                average(
                    sums.ravel(), coverage[c // shared].ravel(), fallback[c].ravel()
                )
        return result
