"""A file's pages as arrays to denoise: stacked, with their missing pixels masked."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from sklearn.base import clone

from .._core.axes import check_axes, stack
from .._core.estimator import reading_of, set_everywhere
from .._core.missing import find_missing
from ._stored import (
    PRECISION,
    Stored,
    samples_of,
)

Page = TypeVar("Page", bound=Stored)


class Array(NamedTuple):
    """Some pages as one array."""

    values: np.ndarray
    axes: str
    #: The pages' positions in the file.
    members: list[int]


def _masked(page: Page, masks: Sequence[Page]) -> np.ndarray:
    pixels, nodata = page.pixels, page._storage.get("nodata")
    found = [find_missing(pixels), None if nodata is None else pixels == nodata]
    for mask in (own.pixels for own in masks):
        if mask.shape in (pixels.shape, pixels.shape[:2]):
            found.append((np.atleast_3d(mask) if pixels.ndim > 2 else mask) == 0)
    holes = np.zeros(pixels.shape, bool)
    for own in found:
        holes |= False if own is None else own
    return np.ma.array(pixels, mask=holes) if holes.any() else pixels


def _stacks(pages: Sequence[Page], axes: str | None) -> Iterator[tuple[list[int], Any]]:
    """Yield the pages of each stack, with its letters and shape."""
    found: dict[Any, list[tuple[int, int]]] = {}
    for i, page in enumerate(pages):
        place = page._place
        if place and (axes or place.letters.strip("N")):
            key = place.stack, place.letters, place.shape
            found.setdefault(key, []).append((place.number, i))
        elif page._is_image:
            yield [i], ("", ())
    for (_, letters, shape), members in found.items():
        if len(members) == math.prod(shape):
            yield [i for _, i in sorted(members)], (letters, shape)
        else:  # the caller has taken some away
            yield from (([i], ("", ())) for _, i in members)


def arrays_of(pages: Sequence[Page], axes: str | None = None) -> Iterator[Array]:
    """Yield what there is to denoise. ``axes`` names the dimensions as stored."""
    masks = [page for page in pages if not page._is_image]
    for members, (letters, shape) in _stacks(pages, axes):
        first, parts = pages[members[0]], [_masked(pages[i], masks) for i in members]
        own = first.axes or "YXC"[: first.pixels.ndim]
        if any(map(np.ma.isMaskedArray, parts)):
            parts = [np.ma.asarray(part) for part in parts]
        values = stack(parts).reshape(*shape, *parts[0].shape) if shape else parts[0]
        letters = (letters.replace("C", "N") if "C" in own else letters) + own
        planar = first._storage.get("planarconfig") == "separate"
        if axes and not first._storage.get("subfiletype", 0) & 1:
            letters = check_axes(axes)
            if planar and letters.endswith("YX"):  # its samples come first in the file
                letters = letters[:-3] + "YX" + letters[-3:-2]
        yield Array(values, letters, members)


def _clear_of_nodata(result: np.ndarray, page: Page) -> np.ndarray:
    """Move pixels that have become the nodata value one step back."""
    nodata = page._storage.get("nodata")
    if nodata is None:
        return result
    if (hit := (result == nodata) & (page.pixels != nodata)).any():
        old, result = page.pixels[hit], result.copy()
        if result.dtype.kind == "f":
            result[hit] = np.nextafter(result[hit], old)
        else:
            result[hit] = np.where(old > nodata, int(nodata) + 1, int(nodata) - 1)
    return result


def for_array(estimator: Any, array: Array) -> Any:
    """Return a copy of an estimator that takes the array."""
    estimator = clone(estimator)
    set_everywhere(estimator, "channel_axis", "auto")
    set_everywhere(estimator, "axes", array.axes)
    return estimator


def denoised_pages(
    pages: Sequence[Page], estimator: Any, prepare: Callable[..., Any] = for_array
) -> tuple[Page, ...]:
    """Transform each array by ``prepare(estimator, array)``, and put it back."""
    done = list(pages)
    for array in arrays_of(pages, reading_of(estimator).axes):
        result = np.ma.getdata(prepare(estimator, array).fit_transform(array.values))
        outer = array.values.ndim - pages[array.members[0]].pixels.ndim
        parts = result.reshape(-1, *result.shape[outer:])
        for i, pixels in zip(array.members, parts, strict=True):
            done[i] = replace(pages[i], pixels=_clear_of_nodata(pixels, pages[i]))
    return tuple(done)


def retyped(page: Page, dtype: str) -> Page:
    """Return a page in a float type. Its tags say so if that has rounded any value."""
    if not page._is_image:
        return page
    storage = page._storage | {"retyped": True}
    with np.errstate(over="ignore", invalid="ignore"):
        alpha = None if page.alpha is None else page.alpha.astype(dtype)
        if (nodata := storage.get("nodata")) is not None:
            storage["nodata"] = np.dtype(dtype).type(nodata)
        pixels = page.pixels.astype(dtype)
        new = replace(page, pixels=pixels, alpha=alpha, _storage=storage)
        before, after = samples_of(page), samples_of(new)
        # Both ways, as a comparison rounds 64-bit integers, and a cast may saturate.
        versions = after, after.astype(before.dtype)
        exact = all(np.array_equal(before, own, equal_nan=True) for own in versions)
    return new if exact else replace(new, _tags=page._tags | {PRECISION: True})
