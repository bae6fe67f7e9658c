"""Names for the kinds of array. Dask and Pillow are imported only to check types."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias, Union

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    import dask.array
    import PIL.Image

DaskArray: TypeAlias = "dask.array.Array"
#: A plain array, a masked one, or a Dask array of either.
Pixels: TypeAlias = Union[np.ndarray, "dask.array.Array"]
_OneImage: TypeAlias = Union[ArrayLike, "PIL.Image.Image"]
#: What users give: an image, a batch, or a list of images.
ImageLike: TypeAlias = _OneImage | Sequence[_OneImage]
Shape: TypeAlias = tuple[int, ...]
#: What picks some places along one axis.
Index: TypeAlias = slice | Sequence[int] | np.ndarray
#: Planes, rows and columns of an image.
Window: TypeAlias = tuple[slice, ...]
