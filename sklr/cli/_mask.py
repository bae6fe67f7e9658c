"""``--mask``: denoising only a part of each image."""

from argparse import Namespace
from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.images import computed, is_lazy
from ..io import read_image
from ..io._arrays import Array, arrays_of


def read_mask(args: Namespace) -> Array | None:
    """Read the mask as booleans. It is true where any channel is not zero."""
    if args.mask is None:
        return None
    # A mask is often marked as labels, which are not taken for images unless asked.
    hdu = ["0"] if ".nii" in args.mask.name.lower() else []
    file = read_image(args.mask, max_pixels=args.max_pixels, hdu=hdu)
    first, *others = arrays_of(file.pages)
    parts = [np.ma.filled(computed(own.values), 0) != 0 for own in (first, *others)]
    values, axes = (
        (np.stack(parts), "N" + first.axes) if others else (parts[0], first.axes)
    )
    if "C" in axes:
        values, axes = values.any(axis=axes.index("C")), axes.replace("C", "")
    if not values.any():
        raise ValueError(f"The mask {args.mask} is empty.")
    return Array(values, axes, [])


def _aligned(mask: Array, array: Array) -> np.ndarray:
    """Give the mask the array's dimensions. Its unnamed planes are Z, or else T."""
    free = (a for a in "ZTN" if a in array.axes and (a == "N" or a not in mask.axes))
    sizes = zip(mask.axes, mask.values.shape, strict=True)
    kept = [(a, n) for a, n in sizes if n > 1 or a in "YX"]
    named = [(next(free, a) if a == "N" else a, n) for a, n in kept]
    places = [array.axes.find(letter) for letter, _ in named]
    fitting = [
        i >= 0 and array.values.shape[i] == n
        for i, (_, n) in zip(places, named, strict=True)
    ]
    if not all(fitting) or len(set(places)) < len(places):
        raise ValueError(
            f"The mask has the shape {mask.values.shape} for the axes {mask.axes}, and "
            f"the image {array.values.shape} for {array.axes}."
        )
    values = mask.values.reshape([n for _, n in named]).transpose(np.argsort(places))
    return np.expand_dims(
        values, [i for i in range(len(array.axes)) if i not in places]
    )


def within(mask: Array | None, array: Array, denoise: Callable[[Array], Any]) -> Any:
    """Denoise the box around the mask, with the pixels outside it as missing."""
    if mask is None:
        return denoise(array)
    inside = _aligned(mask, array)
    values: Any = array.values
    if is_lazy(values):
        import dask.array as da

        outside = da.broadcast_to(da.from_array(~inside), values.shape).rechunk(
            values.chunks
        )
        return denoise(array._replace(values=da.ma.masked_where(outside, values)))
    box = tuple(
        slice(None) if n == 1 else slice(places.min() // 2 * 2, places.max() + 1)
        for n, places in zip(inside.shape, np.nonzero(inside), strict=True)
    )
    outside = np.broadcast_to(~inside[box], values[box].shape)
    part = np.ma.masked_where(outside, values[box], copy=False)
    result = np.array(np.ma.getdata(values))
    result[box] = np.ma.getdata(denoise(array._replace(values=part)))
    return result
