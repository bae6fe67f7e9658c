"""Grouping, solving and aggregating, tile by tile."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._core.tiling import Workers, grid, split
from ._groups import Batch, Geometry, Groups, Tile, spread

#: Rows and columns of key patches in a tile.
TILE = 20, 32


class Grouping(NamedTuple):
    """How patches are grouped; `PatchGrouper` has the meanings."""

    patch_size: int
    group_size: int
    stride: int
    search_radius: int

    @classmethod
    def of(cls, settings: Any) -> "Grouping":
        """Take the attributes of the same names."""
        return cls(*(getattr(settings, name) for name in cls._fields))

    def fitted(self, guide: np.ndarray, halve: bool = False) -> Geometry:
        """Fit the settings to an image; ``halve`` leaves a tiny one some patches."""
        shape = guide.shape[1], guide.shape[2]
        radius = int(min(self.search_radius, max(shape)))
        sides = [int(min(self.patch_size, (n + 1) // 2 if halve else n)) for n in shape]
        rows, columns = np.minimum(np.subtract(shape, sides), radius) + 1
        size = int(min(self.group_size, rows * columns))
        return Geometry(shape, (sides[0], sides[1]), size, radius)

    def keys(self, geometry: Geometry) -> list[np.ndarray]:
        """Return where key patches start along each axis."""
        return [
            grid(n, side, self.stride) for n, side in zip(*geometry[:2], strict=True)
        ]

    def filter(
        self,
        guide: np.ndarray,
        channels: int,
        solve: Callable[[Batch], Groups],
        workers: Workers,
        kaiser: float = 0.0,
    ) -> np.ndarray:
        """Group, solve and aggregate tile by tile, never holding all the groups.

        ``guide`` and the result are ``[channel][row][column]``. ``kaiser`` is the shape
        of the window that plays down the edges of patches.
        """
        geometry = self.fitted(guide, halve=True)
        rows, columns = self.keys(geometry)
        tapers = [np.kaiser(side, kaiser).astype(np.float32) for side in geometry.patch]
        window = np.outer(*tapers)

        def run(keys: tuple[slice, slice]) -> tuple[Any, ...]:
            tile = Tile(guide, geometry, rows[keys[0]], columns[keys[1]])
            sums, tallies = np.zeros((2, channels, *tile.padded), np.float32)
            for batch in tile.batches(channels):
                workers.checkpoint()
                batch.scatter(solve(batch), window, sums, tallies)
            inside = np.s_[:, : tile.shape[0], : tile.shape[1]]
            return tile.window, sums[inside], spread(tallies, tapers)[inside]

        tiles = [
            (down, across)
            for down in split(len(rows), TILE[0])
            for across in split(len(columns), TILE[1])
        ]
        result = np.zeros((channels, *geometry.shape), np.float32)
        coverage = np.zeros_like(result)
        for place, sums, weights in workers.map(run, tiles):
            result[place] += sums
            coverage[place] += weights
        result /= coverage
        return result
