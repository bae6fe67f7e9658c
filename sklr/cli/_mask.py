"""``--mask``: denoising only a part of each image."""

from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

from .._arrays.types import Pixels
from ..io._page import Array, Page, storage_of, with_storage
from ._side import read_side_file


def _selected(page: Page, path: Path) -> Page:
    """Return what a page shows as selected, as an image that is zero elsewhere."""
    pixels = page.pixels
    if page.mode == "rgb" and pixels.any(axis=2).all() and page.alpha is None:
        # A palette of labels has a colour for the background too, which is its first.
        with suppress(OSError, Image.DecompressionBombError), Image.open(path) as image:
            if image.mode == "P" and getattr(image, "n_frames", 1) == 1:
                pixels = np.array(image)
    if page.alpha is not None and not page.alpha.all():
        shown = page.alpha[..., 0] != 0
        # On a clear ground, a black brush selects as any other does.
        is_black = not pixels[shown].any()
        pixels = shown if is_black else shown & np.atleast_3d(pixels).any(axis=2)
    is_image = storage_of(page).is_image or page.axes is not None  # labels count here
    return with_storage(replace(page, pixels=pixels, alpha=None), is_image=is_image)


def read_mask(args: Namespace) -> Array | None:
    """Read the mask as booleans. It is true where any channel is not zero."""
    if args.mask is None:
        return None
    mask = read_side_file(args.mask, args, partial(_selected, path=args.mask))
    values, axes = np.ma.filled(mask.values, 0) != 0, mask.axes
    if "C" in axes:
        values, axes = values.any(axis=axes.index("C")), axes.replace("C", "")
    if not values.any():
        raise ValueError(f"The mask {args.mask} is empty.")
    return Array(values, axes, [], view=mask.view)


def _check_view(mask: Array, array: Array) -> None:
    """Refuse a mask that is turned otherwise, unless its shape leaves no doubt."""
    views = mask.view, array.view
    if any(isinstance(view, str) for view in views):
        differs = None not in views and mask.view != array.view
    else:
        sides = {
            n for a, n in zip(mask.axes, mask.values.shape, strict=True) if a in "YX"
        }
        swaps = [int(view or 1) > 4 for view in views]
        differs = mask.view != array.view and (swaps[0] == swaps[1] or len(sides) == 1)
    if differs:
        raise ValueError(
            f"The mask has the orientation {mask.view or 1}, and the image "
            f"{array.view or 1}. Save the mask in that of the image."
        )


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


def within(
    mask: Array | None, array: Array, denoise: Callable[[Array], Pixels]
) -> Pixels:
    """Denoise the box around the mask, with the pixels outside it as missing."""
    if mask is None:
        return denoise(array)
    _check_view(mask, array)
    inside = _aligned(mask, array)
    values = array.values
    if not isinstance(values, np.ndarray):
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
