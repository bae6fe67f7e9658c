"""Reading a file that goes beside the image: a dark frame, a mask or a PSF.

`side_files` protects each from being replaced.
"""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

import numpy as np

from .._arrays.axes import check_axes, stack
from .._arrays.images import computed
from ..io import read_image
from ..io._page import Array, Page, arrays_of, storage_of

#: An image of floats that stays under this is on the scale 0 to 1.
_UNIT_SCALE = 1.5
#: That is judged on a corner of this side.
_SEEN = 256


def read_side_file(
    path: Path, args: Namespace, adapt: Callable[[Page], Page] | None = None
) -> Array:
    """Return all of a file as one array.

    Dimensions that it does not name are N, or follow ``--axes`` if that has as many.
    """
    pages = read_image(path, max_pixels=args.max_pixels).pages
    pages = tuple(
        adapt(page) if adapt else page
        for page in pages
        if not storage_of(page).is_overview
    )
    if not (arrays := list(arrays_of(pages))):
        raise ValueError(f"{path} holds no image.")
    first = arrays[0]
    if any(array.values.shape != first.values.shape for array in arrays):
        raise ValueError(f"The pages of {path} differ in size.")
    parts = [computed(array.values) for array in arrays]
    values = stack(parts) if len(parts) > 1 else parts[0]
    axes = first.axes.rjust(values.ndim, "N")
    if "N" in axes and len(args.axes or "") == len(axes):
        axes = check_axes(args.axes)
    return first._replace(values=values, axes=axes)


def channels_of(array: Array) -> int:
    return array.values.shape[array.axes.index("C")] if "C" in array.axes else 1


def check_channels(path: Path, side: Array, image: Array) -> None:
    """Refuse a file that has neither one channel nor the image's."""
    if channels_of(side) not in (1, channels_of(image)):
        raise ValueError(
            f"{path} has {channels_of(side)} channels, but the image has "
            f"{channels_of(image)}."
        )


def _scale_of(array: Array) -> str | None:
    """Name the scale of the values; None for floats that may be any counts."""
    values = array.values
    if values.dtype.kind != "f":
        return "8 bits" if values.dtype.itemsize == 1 else "16 bits or more"
    magnitudes = np.ma.masked_invalid(computed(values[(slice(_SEEN),) * values.ndim]))
    return "0 to 1" if abs(magnitudes).max() < _UNIT_SCALE else None


def check_units(path: Path, side: Array, image: Array) -> None:
    """Refuse a file whose values are on another scale than the image's."""
    scales = _scale_of(side), _scale_of(image)
    are_floats = all(array.values.dtype.kind == "f" for array in (side, image))
    if not are_floats and None not in scales and scales[0] != scales[1]:
        raise ValueError(
            f"{path} is on a scale of {scales[0]}, and the image of {scales[1]}. "
            "Save both in the same units."
        )
