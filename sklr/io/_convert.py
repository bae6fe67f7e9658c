"""Fitting pages to a format that holds less than their own, or holds it otherwise."""

from dataclasses import replace

import numpy as np

from .._arrays.images import computed, is_lazy
from .._support.warning import warn
from ._formats import FORMATS
from ._formats.dicom import Frame
from ._formats.exif import upright
from ._metadata import Storage
from ._page import (
    CHANNELS,
    ImageFile,
    Page,
    metadata_of,
    page_of,
    samples_of,
    storage_of,
    top_of,
    with_storage,
)
from ._request import Request

#: A Zarr store is read into memory, for another format, up to this many values.
_IN_MEMORY = 500_000_000


def _as_picture(page: Page) -> Page:
    """Lay out an array as (height, width[, channels]), unless it is a stack."""
    sizes = list(zip(page.axes or "", page.pixels.shape, strict=False))
    letters = "".join(a for a, size in sizes if a in "YX" or size > 1)
    if not letters or set(letters) - set("YXC"):
        return page
    pixels = page.pixels.reshape([size for a, size in sizes if a in "YX" or size > 1])
    pixels = pixels.transpose([letters.index(a) for a in "YXC" if a in letters])
    mode = "grey" if pixels.ndim == 2 else "rgb" if pixels.shape[2] == 3 else "bands"
    return Page(pixels, mode, None, metadata_of(page))


def _problem(image: ImageFile, format: str) -> str | None:
    """Return what the format lacks to show the image."""
    kind, pages = FORMATS[format], [_as_picture(page) for page in image.pages]
    page = pages[0]
    if stacks := [each.axes for each in pages if each.axes]:
        return f"the axes {stacks[0]}"
    if kind.holds == "pages":
        return None
    if len(pages) > 1:
        return f"{len(pages)} pages"
    if kind.holds == "arrays":
        fits = page.mode in kind.modes and page.alpha is None
        return (
            None if fits else "alpha" if page.mode in kind.modes else "colour or alpha"
        )
    if page.pixels.dtype.kind != "u" or page.pixels.itemsize > 2:
        return f"{page.pixels.dtype} pixels"
    if page.mode not in kind.modes:
        return "CMYK" if page.mode == "cmyk" else "more channels than grey and colour"
    return (
        "a picture this large"
        if max(page.pixels.shape[:2]) > kind.longest_side
        else None
    )


def _holds_as_it_is(image: ImageFile, format: str) -> bool:
    return format == image.format and FORMATS[format].holds != "picture"


def check_fits(image: ImageFile, format: str) -> None:
    """Refuse a format that cannot show the picture."""
    if format == "DICOM" and not isinstance(storage_of(image.pages[0]).layout, Frame):
        raise ValueError("DICOM is written only from DICOM, whose tags it needs.")
    if format == "DICOM" and storage_of(image.pages[0]).is_retyped:
        raise ValueError("DICOM cannot hold floats; write a TIFF.")
    if not _holds_as_it_is(image, format) and (problem := _problem(image, format)):
        of_arrays = image.format in FORMATS and FORMATS[image.format].holds == "arrays"
        better = image.format if of_arrays else "TIFF"
        raise ValueError(f"{format} cannot hold {problem}; write a {better}.")


def plain(page: Page, bits: int) -> Page:
    """Return pixels with black at zero and straight alpha, filling ``bits``."""
    samples, top, new_top = np.atleast_3d(samples_of(page)), top_of(page), 2**bits - 1
    inverted = storage_of(page).zero_is_white
    multiplied = storage_of(page).is_premultiplied and page.alpha is not None
    if top != new_top or inverted or multiplied:
        shares = np.minimum(samples, top) / np.float32(top)
        colour = shares[..., : np.atleast_3d(page.pixels).shape[2]]
        if multiplied:
            colour /= np.maximum(shares[..., colour.shape[2], None], 1 / top)
        if inverted:
            colour[:] = 1 - colour
        samples = np.rint(shares.clip(0, 1) * new_top)
    samples = np.minimum(samples, new_top).astype(
        "u1" if bits <= 8 else "u2", copy=False
    )
    return page_of(samples, metadata_of(page), page.mode, new_top)


def _fitted(page: Page, format: str, came_as: str) -> Page:
    """Return the page as a format of one picture holds it, warning of what is lost."""
    kind, stored = FORMATS[format], top_of(page).bit_length()
    if format == came_as and storage_of(page).top:  # it came with this depth
        pixels = np.minimum(page.pixels, top_of(page))
        return replace(page, pixels=pixels)
    bits = next((depth for depth in kind.depths if depth >= stored), kind.depths[-1])
    count, room = CHANNELS[page.mode], int("alpha" in kind.modes)
    pixels, alpha = np.atleast_3d(page.pixels), page.alpha
    if bits < stored:
        warn(f"{format} holds only {bits} bits, so depth is lost.")
    elif top_of(page) < 2**bits - 1:
        warn(f"The values are rescaled from {stored} to {bits} bits.")
    if pixels.shape[2] > count or (alpha is not None and alpha.shape[2] > room):
        warn(f"{format} cannot hold the alpha or extra channels.")
    if storage_of(page).zero_is_white or storage_of(page).is_premultiplied:
        warn(f"The values change: {format} has no min-is-white or premultiplied alpha.")
    new = plain(replace(page, pixels=pixels[..., :count]), bits)
    kept = new.alpha[..., :1] if room and new.alpha is not None else None
    layout = storage_of(page).layout if format == came_as else None
    return with_storage(replace(new, alpha=kept), layout=layout)


def _converted(page: Page, format: str, came_as: str) -> Page:
    page, kind = _as_picture(page), FORMATS[format]
    if is_lazy(page.pixels):
        Request(_IN_MEMORY).check_size(page.pixels.size)
        page = replace(page, pixels=computed(page.pixels))
    if kind.holds == "picture":
        page = _fitted(page, format, came_as)
        return upright(page) if kind.upright else page
    if kind.holds == "arrays":
        if page.pixels.dtype == np.float16:  # which FITS and NIfTI do not have
            page = replace(page, pixels=page.pixels.astype(np.float32))
        return replace(
            page, _storage=Storage(zero_is_white=storage_of(page).zero_is_white)
        )
    bits = 8 * page.pixels.itemsize
    if page.pixels.dtype.kind == "u" and top_of(page) < 2**bits - 1:
        # Few programs open a TIFF of other depths.
        warn(
            f"The values are rescaled from {top_of(page).bit_length()} to {bits} bits."
        )
        page = plain(page, bits)
    return replace(page, _storage=Storage())


def converted(image: ImageFile, format: str) -> tuple[Page, ...]:
    """Return the pages as the format holds them, once `check_fits` has passed."""
    if _holds_as_it_is(image, format):
        return image.pages
    return tuple(_converted(page, format, image.format) for page in image.pages)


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
