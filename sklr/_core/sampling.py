"""A bounded part of an image that stands for all of it."""

import uuid
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .images import computed, is_lazy
from .lazy import SURVEY
from .missing import find_missing, interpolate

#: A longer side is sampled in tiles, which are large enough to be halved twice.
_LONGEST, _TILE = 768, 32
#: The most rows and columns of an overview.
_OVERVIEW = 48


class Sample(NamedTuple):
    """Tiles from all over an image, side by side. A small image is one tile."""

    #: ``[plane][row][column][channel]``. Planes ``2 k`` and ``2 k + 1`` are neighbours.
    pixels: np.ndarray
    #: The height and width of a tile.
    tile: tuple[int, int]
    #: Where `completed` has made pixels up, if it has.
    missing: np.ndarray | None = None

    def completed(self) -> "Sample":
        """Return the sample as a plain array in memory, with its holes filled."""
        pixels = computed(self.pixels)
        missing, pixels = find_missing(pixels), np.ma.getdata(pixels)
        if missing is None:
            return Sample(pixels, self.tile)
        planes = (np.moveaxis(a, 3, 0) for a in (pixels.astype(float), missing))
        return Sample(np.moveaxis(interpolate(*planes), 0, 3), self.tile, missing)

    def with_holes(self) -> "Sample":
        """Undo `completed`: return floats, with NaN for the pixels that it made up."""
        missing = self.missing is not None and self.missing
        return Sample(np.where(missing, np.nan, self.pixels), self.tile)

    def of_channels(self, channels: Any) -> "Sample":
        """Keep some of the channels."""
        missing = None if self.missing is None else self.missing[..., channels]
        return Sample(self.pixels[..., channels], self.tile, missing)

    def blocks(self, side: int, count: int) -> np.ndarray:
        """Return about ``count`` of them: ``[plane][block][row][column][channel]``."""
        planes, height, width, channels = self.pixels.shape
        rows, columns = min(side, height), min(side, width)
        whole = self.pixels[:, : height - height % rows, : width - width % columns]
        cells = whole.reshape(planes, -1, rows, width // columns, columns, channels)
        step = max(round((cells[:, :, 0, :, 0, 0].size / count) ** 0.5), 1)
        cells = cells[:, ::step, :, ::step].swapaxes(2, 3)
        return cells.reshape(planes, -1, rows, columns, channels)


def picks(length: int, longest: int = _LONGEST, tile: int = _TILE) -> tuple[Any, int]:
    """Return an index for evenly spread runs along an axis, and the length of a run."""
    if length <= longest:
        return slice(None), length
    # Even starts keep the pattern of a colour mosaic.
    starts = np.linspace(0, length - tile, longest // tile).astype(int) // 2 * 2
    return (starts[:, None] + np.arange(tile)).ravel(), tile


def take_sample(image: Any) -> Sample:
    """Sample an image. The pixels of a Dask array stay lazy."""
    longest = _LONGEST if image.shape[3] <= 8 else _LONGEST // 3
    (rows, height), (columns, width) = (picks(n, longest) for n in image.shape[1:3])
    area = min(image.shape[1], longest) * min(image.shape[2], longest)
    planes, _ = picks(len(image), int(np.clip(longest**2 // area, 6, 64)), 2)
    return Sample(image[planes][:, rows][:, :, columns], (height, width))


def take_overview(image: Any) -> Sample:
    """Sample every plane on a coarse grid that starts at its first pixel."""
    down, across = (-(-n // _OVERVIEW) for n in image.shape[1:3])
    pixels = image[:, ::down, ::across]
    return Sample(pixels, pixels.shape[1:3])


def summarise(function: Callable[..., Any], *samples: Sample) -> Any:
    """Apply a function to completed samples; for Dask arrays, as a delayed task."""
    tiles = [sample.tile for sample in samples]

    def call(*arrays: np.ndarray) -> Any:
        return function(*(own.completed() for own in map(Sample, arrays, tiles)))

    arrays: list[Any] = [sample.pixels for sample in samples]
    if not is_lazy(arrays[0]):
        return call(*arrays)
    from dask import delayed

    # Optimising each apart would repeat the work that they share with other tasks.
    whole = (a.rechunk(-1).to_delayed(optimize_graph=False).item() for a in arrays)
    return delayed(call)(*whole, dask_key_name=f"{SURVEY}-{uuid.uuid4().hex}")
