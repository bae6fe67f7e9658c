"""A bounded part of an image that stands for all of it."""

from typing import Any, NamedTuple

import numpy as np

#: A longer side is sampled in tiles, which are large enough to be halved twice.
_LONGEST, _TILE = 768, 32


class Sample(NamedTuple):
    """Tiles from all over an image, side by side. A small image is one tile."""

    #: ``[plane][row][column][channel]``, in the image's own dtype.
    pixels: np.ndarray
    #: The height and width of a tile.
    tile: tuple[int, int]

    def blocks(self, side: int, count: int) -> np.ndarray:
        """Return about ``count`` blocks, as ``[channel][block][row][column]``."""
        planes, height, width, channels = self.pixels.shape
        rows, columns = min(side, height), min(side, width)
        whole = self.pixels[:, : height - height % rows, : width - width % columns]
        cells = whole.reshape(planes, -1, rows, width // columns, columns, channels)
        step = max(round((cells[:, :, 0, :, 0, 0].size / count) ** 0.5), 1)
        cells = cells[:, ::step, :, ::step].transpose(5, 0, 1, 3, 2, 4)
        return cells.reshape(channels, -1, rows, columns)


def _picks(length: int) -> tuple[Any, int]:
    if length <= _LONGEST:
        return slice(None), length
    starts = np.linspace(0, length - _TILE, _LONGEST // _TILE).astype(int)
    return (starts[:, None] + np.arange(_TILE)).ravel(), _TILE


def take_sample(image: Any) -> Sample:
    """Sample a channels-last image. The pixels of a Dask array stay lazy."""
    (rows, height), (columns, width) = map(_picks, image.shape[:2])
    return Sample(image[rows][:, columns][None], (height, width))
