"""A file's pages as arrays to denoise: stacked, with their missing pixels masked."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from sklearn.base import BaseEstimator, clone

from .._arrays.axes import check_axes, stack
from .._arrays.images import is_lazy
from .._arrays.missing import clear_of, masked, unmasked
from .._arrays.types import Pixels
from .._denoiser.base import Denoiser
from .._estimator.nested import configure, reading_of
from ..noise import Bayer
from ..noise._sensors.wrapper import Wrapper
from ._metadata import Place
from ._page import Page, metadata_of, samples_of, storage_of, with_storage


class Array(NamedTuple):
    """Some pages as one array."""

    values: Pixels
    axes: str
    #: The pages' positions in the file.
    members: list[int]
    #: Whether it is made of `_raw` pages, and whether it is a colour mosaic.
    raw: bool = False
    mosaic: bool = False
    #: How it is turned when it is shown: `Storage.directions`, or its orientation.
    view: str | int | None = None


def _raw(page: Page) -> Page:
    """Take all of a TIFF page's samples as pixels, laid out as in the file."""
    samples = samples_of(page)
    samples = np.moveaxis(samples, 2, 0) if storage_of(page).is_planar else samples
    return replace(page, pixels=samples, alpha=None)


def _from_raw(pixels: np.ndarray, page: Page) -> Page:
    """Undo `_raw` for new pixels."""
    samples = np.moveaxis(pixels, 0, 2) if storage_of(page).is_planar else pixels
    if page.alpha is None:
        return replace(page, pixels=samples)
    pixels, alpha = np.split(samples, [-page.alpha.shape[2]], axis=2)
    return replace(page, pixels=pixels.reshape(page.pixels.shape), alpha=alpha)


def _masked(page: Page, masks: Sequence[Page]) -> np.ndarray:
    pixels = masked(page.pixels, storage_of(page).nodata)
    for mask in (other.pixels for other in masks):
        if mask.shape in (pixels.shape, pixels.shape[:2]) and not mask.all():
            holes = (np.atleast_3d(mask) if pixels.ndim > 2 else mask) == 0
            pixels = np.ma.masked_where(np.broadcast_to(holes, pixels.shape), pixels)
    return pixels


def _stacks(
    pages: Sequence[Page], axes: str | None
) -> Iterator[tuple[list[int], Place]]:
    """Yield the pages of each stack, with the place of its first."""
    alone, found = Place(0, "", (), 0), dict[Place, list[tuple[int, int]]]()
    for i, page in enumerate(pages):
        place = storage_of(page).place
        if place and (axes or place.letters.strip("N")):
            found.setdefault(place._replace(number=0), []).append((place.number, i))
        elif storage_of(page).is_image:
            yield [i], alone
    for place, members in found.items():
        if len(members) == math.prod(place.shape):
            yield [i for _, i in sorted(members)], place
        else:  # the caller has taken some away
            yield from (([i], alone) for _, i in members)


def _layout(page: Page, place: Place, given: str) -> tuple[str, tuple[int, ...], bool]:
    """Return a stack's letters and shape, and whether it is made of `_raw` pages."""
    if place.declared and len(given) in (0, len(place.declared)):
        return given or place.letters, place.declared, True
    if not given:
        inner = page.axes or "YXC"[: page.pixels.ndim]
        outer = place.letters.replace("C", "N") if "C" in inner else place.letters
        return outer + inner, (*place.shape, *page.pixels.shape), False
    if page.axes is None and samples_of(page).ndim == 3:
        of_samples = given[-3:][0 if storage_of(page).is_planar else -1]
        if of_samples != "C":  # so its last sample is a plane, and is not alpha
            return given, (*place.shape, *_raw(page).pixels.shape), True
        if storage_of(page).is_planar:
            given = given[:-3] + given[-2:] + "C"
    return given, (*place.shape, *page.pixels.shape), False


def arrays_of(pages: Sequence[Page], axes: str | None = None) -> Iterator[Array]:
    """Yield what there is to denoise. ``axes`` names the dimensions as stored."""
    masks = [page for page in pages if not storage_of(page).is_image]
    for members, place in _stacks(pages, axes):
        first = pages[members[0]]
        storage = storage_of(first)
        given = check_axes(axes) if axes and not storage.is_overview else ""
        letters, shape, raw = _layout(first, place, given)
        parts = [_masked(_raw(pages[i]) if raw else pages[i], masks) for i in members]
        if any(map(np.ma.isMaskedArray, parts)):
            parts = [np.ma.asarray(part) for part in parts]
        values = (stack(parts) if len(parts) > 1 else parts[0]).reshape(shape)
        mosaic = storage.is_mosaic and "C" not in letters
        view = storage.directions or metadata_of(first).orientation
        yield Array(values, letters, members, raw, mosaic, view)


def _for_mosaic(estimator: BaseEstimator) -> BaseEstimator:
    """Wrap a denoiser in `Bayer`, unless the user has chosen a wrapper."""
    parts = estimator, *estimator.get_params().values()
    denoisers = [part for part in parts if isinstance(part, Denoiser)]
    if not denoisers or any(isinstance(part, Wrapper) for part in parts):
        return estimator
    sigma = denoisers[0].sigma
    return Bayer(configure(estimator, sigma=None), sigma=sigma)


def for_array(estimator: BaseEstimator, array: Array) -> BaseEstimator:
    """Return a copy of an estimator that takes the array."""
    estimator = _for_mosaic(clone(estimator)) if array.mosaic else clone(estimator)
    return configure(estimator, channel_axis="auto", axes=array.axes)


def denoised_pages(pages: Sequence[Page], estimator: BaseEstimator) -> tuple[Page, ...]:
    """Put each array through an estimator."""

    def denoise(array: Array) -> Pixels:
        return for_array(estimator, array).fit_transform(array.values)

    return transformed(pages, reading_of(estimator).axes, denoise)


def transformed(
    pages: Sequence[Page], axes: str | None, transform: Callable[[Array], Pixels]
) -> tuple[Page, ...]:
    """Replace each of the `arrays_of` by what ``transform`` makes of it."""
    done = list(pages)
    for array in arrays_of(pages, axes):
        result = unmasked(transform(array))
        olds = [_raw(pages[i]) if array.raw else pages[i] for i in array.members]
        parts = result.reshape(-1, *olds[0].pixels.shape) if len(olds) > 1 else [result]
        for i, old, part in zip(array.members, olds, parts, strict=True):
            nodata = storage_of(old).nodata
            pixels = clear_of(nodata, part.reshape(old.pixels.shape), old.pixels)
            done[i] = (
                _from_raw(pixels, pages[i])
                if array.raw
                else replace(old, pixels=pixels)
            )
    return tuple(done)


def _is_exact(before: np.ndarray, after: np.ndarray) -> bool:
    """Tell whether a cast to floats has kept all values. Dask's go by their types."""
    if is_lazy(before):
        return before.itemsize + (before.dtype.kind != "f") <= after.itemsize
    # Both ways, as a comparison rounds 64-bit integers, and a cast may saturate.
    versions = after, after.astype(before.dtype)
    return all(np.array_equal(before, x, equal_nan=True) for x in versions)


def retyped(page: Page, dtype: str) -> Page:
    """Return a page in a float type. Its storage tells if any value was rounded."""
    if not storage_of(page).is_image:
        return page
    new = None
    with np.errstate(over="ignore", invalid="ignore"):
        alpha = None if page.alpha is None else page.alpha.astype(dtype)
        pixels = page.pixels.astype(dtype)
        if (old := storage_of(page).nodata) is not None:
            # It marks the same pixels as before, even if the cast has changed it.
            limits = np.finfo(dtype)
            new = limits.dtype.type(
                np.clip(float(old), float(limits.min), float(limits.max))
            )
            holes = page.pixels == old
            pixels = np.where(holes, new, pixels)
            inwards = np.nextafter(new, limits.dtype.type(new == 0))
            pixels = np.where(~holes & (pixels == new), inwards, pixels)
        result = replace(page, pixels=pixels, alpha=alpha)
        exact = _is_exact(samples_of(page), samples_of(result))
    exact &= storage_of(page).is_exact
    return with_storage(result, nodata=new, is_retyped=True, is_exact=exact)
