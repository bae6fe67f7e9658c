"""A bounded part of an image that stands for all of it."""

import math
from typing import NamedTuple

import numpy as np

from .axes import MANY_BANDS
from .images import Image, computed
from .missing import find_missing, interpolate
from .types import Index, Pixels

#: A side that is longer than this is sampled in tiles.
_MAX_SIDE = 768
#: The side of those tiles, which is enough to halve them twice.
_TILE = 32
#: The most planes in a sample of a stack.
_MAX_PLANES = 64
#: A sample of many bands or frames has about this many values.
_MAX_VALUES = 1 << 24
#: One run of frames may have this many, so that the noise is known at every pixel.
_MAX_VALUES_OF_RUN = 1 << 26
#: The frames that are sampled together.
RUN = 24
#: The most rows and columns of a thumbnail.
_THUMBNAIL_SIDE = 48


class Sample(NamedTuple):
    """Tiles from all over an image, side by side. A small image is one tile."""

    #: ``[plane][row][column][channel]``. Planes ``2 k`` and ``2 k + 1`` are neighbours.
    pixels: Pixels
    #: The height and width of a tile.
    tile: tuple[int, int]
    #: Where `completed` has made pixels up, if it has.
    missing: np.ndarray | None = None
    #: Which planes of the image these are.
    planes: Index | None = None

    def completed(self) -> "Sample":
        """Return the sample as a plain array in memory, with its holes filled."""
        pixels = computed(self.pixels)
        missing, pixels = find_missing(pixels), np.ma.getdata(pixels)
        if missing is None:
            return self._replace(pixels=pixels, missing=None)
        planes = (np.moveaxis(a, 3, 0) for a in (pixels.astype(float), missing))
        filled = np.moveaxis(interpolate(*planes), 0, 3)
        return self._replace(pixels=filled, missing=missing)

    def with_holes(self) -> "Sample":
        """Undo `completed`: return floats, with NaN for the pixels that it made up."""
        missing = self.missing is not None and self.missing
        return Sample(np.where(missing, np.nan, self.pixels), self.tile)

    def dead_pixels(self) -> np.ndarray:
        """Mark the pixels that a channel with any data is missing."""
        if self.missing is None:
            return np.zeros(self.pixels.shape[:3], bool)
        has_data = ~self.missing.all(axis=(0, 1, 2))
        return np.asarray(self.missing[..., has_data].any(axis=3))

    def of_channels(self, channels: Index) -> "Sample":
        """Keep some of the channels."""
        missing = None if self.missing is None else self.missing[..., channels]
        return Sample(self.pixels[..., channels], self.tile, missing)

    def by_volume(self, volumes: int) -> "Sample":
        """Turn the volumes of a series, if it is one, into planes, and keep a few."""
        if not volumes:
            return self

        def turned(values: np.ndarray) -> np.ndarray:
            values = values.reshape(*values.shape[:3], volumes, -1)
            planes = np.moveaxis(values, 3, 0).reshape(
                -1, *values.shape[1:3], values.shape[4]
            )
            return planes[:: len(planes) // _MAX_PLANES + 1]

        missing = None if self.missing is None else turned(self.missing)
        return Sample(turned(self.pixels), self.tile, missing)

    def blocks(self, side: int, count: int) -> np.ndarray:
        """Return about ``count`` of them: ``[plane][block][row][column][channel]``."""
        planes, height, width, channels = self.pixels.shape
        rows, columns = min(side, height), min(side, width)
        whole = self.pixels[:, : height - height % rows, : width - width % columns]
        cells = whole.reshape(planes, -1, rows, width // columns, columns, channels)
        step = max(round((cells[:, :, 0, :, 0, 0].size / count) ** 0.5), 1)
        cells = cells[:, ::step, :, ::step].swapaxes(2, 3)
        return cells.reshape(planes, -1, rows, columns, channels)


class Samples(NamedTuple):
    """The samples of one image. Only those that its survey needs are taken."""

    main: Sample
    #: From `take_core`, for the level of each plane of a stack.
    core: Sample | None = None
    #: From `take_frames`, for the noise of a video.
    frames: Sample | None = None
    #: From `take_thumbnail`, to fill holes that are larger than a block.
    thumbnail: Sample | None = None
    #: As ``main``, of the image with its rows and columns swapped.
    transposed: Sample | None = None

    def completed(self) -> "Samples":
        """Complete each sample."""
        return Samples(self.main.completed(), *(x and x.completed() for x in self[1:]))


def spread(length: int, count: int) -> np.ndarray:
    """Choose evenly spread numbers under ``length``."""
    count = min(count, length)
    return ((np.arange(count) + 0.5) * length / count).astype(int)


def take(values: np.ndarray, index: tuple[np.ndarray, ...]) -> np.ndarray:
    """Return the chosen planes, rows and columns of an array."""
    for axis, chosen in enumerate(index):
        if not np.array_equal(chosen, np.arange(values.shape[axis])):
            values = values.take(chosen, axis)
    return values


def picks(
    length: int, longest: int = _MAX_SIDE, tile: int = _TILE
) -> tuple[Index, int]:
    """Return an index for evenly spread runs along an axis, and the length of a run."""
    if length <= longest:
        return slice(None), length
    # Even starts keep the pattern of a colour mosaic.
    starts = np.linspace(0, length - tile, longest // tile).astype(int) // 2 * 2
    return (starts[:, None] + np.arange(tile)).ravel(), tile


def take_sample(image: Pixels, longest: int = _MAX_SIDE) -> Sample:
    """Sample an image. The pixels of a Dask array stay lazy."""
    channels = image.shape[3]
    longest = longest if channels <= 8 else _MAX_SIDE // 3
    (rows, height), (columns, width) = (picks(n, longest) for n in image.shape[1:3])
    area = min(image.shape[1], longest) * min(image.shape[2], longest)
    count = min(max(longest**2 // area, 6), _MAX_PLANES)
    if channels >= MANY_BANDS:  # where the noise is mapped, more planes are better
        count = max(_MAX_VALUES // (area * channels), 2)
    planes, _ = picks(len(image), count, 2)
    return Sample(image[planes][:, rows][:, :, columns], (height, width), None, planes)


def take_frames(image: Pixels) -> Sample:
    """Sample runs of `RUN` planes, or all of them, as whole as memory allows."""
    size = math.prod(image.shape[1:])
    longest = max(image.shape) if size * RUN <= _MAX_VALUES_OF_RUN else _MAX_SIDE
    (rows, height), (columns, width) = (picks(n, longest) for n in image.shape[1:3])
    size = min(image.shape[1], longest) * min(image.shape[2], longest) * image.shape[3]
    planes, _ = picks(len(image), max(_MAX_VALUES // size, RUN), RUN)
    return Sample(image[planes][:, rows][:, :, columns], (height, width), None, planes)


def take_core(image: Pixels) -> Sample:
    """Sample a few small tiles, right through all the planes."""
    side = _TILE * (1 + int(len(image) * image.shape[3] < 2000))
    (rows, height), (columns, width) = (_inner_picks(n, side) for n in image.shape[1:3])
    return Sample(image[:, rows][:, :, columns], (height, width))


def _inner_picks(length: int, longest: int) -> tuple[Index, int]:
    """Do as `picks`, but keep away from the borders, which often have no noise."""
    if length <= longest:
        return slice(None), length
    margin = (length - longest) * 2 // 5
    index, tile = picks(length - 2 * margin, longest)
    return np.asarray(index) + margin, tile


def samples_for_noise(image: Image, main: Sample | None = None) -> Samples:
    """Take the samples that the noise is found from, beside the ``main`` one."""
    pixels, axes = image.pixels, image.axes
    return Samples(
        main or take_sample(pixels),
        core=take_core(pixels) if axes.depth else None,
        frames=take_frames(pixels) if axes.depth == "T" else None,
    )


def take_thumbnail(image: Pixels) -> Sample:
    """Sample every plane on a coarse grid that starts at its first pixel."""
    down, across = (-(-n // _THUMBNAIL_SIDE) for n in image.shape[1:3])
    pixels = image[:, ::down, ::across]
    return Sample(pixels, pixels.shape[1:3])
