"""Fitting pages to a format that holds less than their own, or holds it otherwise."""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from .._core.images import computed, is_lazy
from ._formats import FORMATS
from ._picture import ImageFile, Page, page_of
from ._stored import CHANNELS, ENCODED, TOP, check_size, samples_of, top_of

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
    return Page(pixels, mode, _tags=page._tags)


def _problem(image: ImageFile, format: str) -> str | None:
    """Return what the format lacks to show the image."""
    kind, pages = FORMATS[format], [_as_picture(page) for page in image.pages]
    page = pages[0]
    if stacks := [own.axes for own in pages if own.axes]:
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
    if not _holds_as_it_is(image, format) and (problem := _problem(image, format)):
        own = image.format in FORMATS and FORMATS[image.format].holds == "arrays"
        better = image.format if own else "TIFF"
        raise ValueError(f"{format} cannot hold {problem}; write a {better}.")


def _conventions(page: Page) -> tuple[bool, bool]:
    """Tell whether a TIFF page has white at zero, and colours times their alpha."""
    inverted = page._storage.get("photometric") == PHOTOMETRIC.MINISWHITE
    extras = page._storage.get("extrasamples") or ()
    return inverted, page.alpha is not None and EXTRASAMPLE.ASSOCALPHA in extras


def plain(page: Page, bits: int) -> Page:
    """Return pixels with black at zero and straight alpha, filling ``bits``."""
    samples, top, new_top = np.atleast_3d(samples_of(page)), top_of(page), 2**bits - 1
    inverted, multiplied = _conventions(page)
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
    return page_of(samples, page.mode, _tags=page._tags, _storage={TOP: new_top})


def _fitted(page: Page, format: str, came_as: str) -> Page:
    """Return the page as a format of one picture holds it, warning of what is lost."""
    kind, stored = FORMATS[format], top_of(page).bit_length()
    if format == came_as and TOP in page._storage:  # it came with this depth
        pixels = np.minimum(page.pixels, top_of(page))
        return replace(page, pixels=pixels)
    bits = next((depth for depth in kind.depths if depth >= stored), kind.depths[-1])
    count, room = CHANNELS[page.mode], int("alpha" in kind.modes)
    pixels, alpha = np.atleast_3d(page.pixels), page.alpha
    warn = partial(warnings.warn, stacklevel=5)
    if bits < stored:
        warn(f"{format} holds only {bits} bits, so depth is lost.")
    elif top_of(page) < 2**bits - 1:
        warn(f"The values are rescaled from {stored} to {bits} bits.")
    if pixels.shape[2] > count or (alpha is not None and alpha.shape[2] > room):
        warn(f"{format} cannot hold the alpha or extra channels.")
    if any(_conventions(page)):
        warn(f"The values change: {format} has no min-is-white or premultiplied alpha.")
    new = plain(replace(page, pixels=pixels[..., :count]), bits)
    kept = new.alpha[..., :1] if room and new.alpha is not None else None
    encoded = {ENCODED: page._storage[ENCODED]} if ENCODED in page._storage else {}
    return replace(new, alpha=kept, _storage=new._storage | encoded)


def _converted(page: Page, format: str, came_as: str) -> Page:
    page, holds = _as_picture(page), FORMATS[format].holds
    if is_lazy(page.pixels):
        check_size(page.pixels.size, _IN_MEMORY)
        page = replace(page, pixels=computed(page.pixels))
    if holds == "picture":
        return _fitted(page, format, came_as)
    if holds == "arrays":
        inverted = {"that zero is white": True} if _conventions(page)[0] else {}
        return replace(page, _tags=page._tags | inverted)
    if "photometric" in page._storage:  # it is from a TIFF
        return page
    if TOP in page._storage and page.pixels.dtype.kind == "u":
        bits, stored = 8 * page.pixels.itemsize, top_of(page).bit_length()
        if top_of(page) < 2**bits - 1:  # few programs open a TIFF of other depths
            message = f"The values are rescaled from {stored} to {bits} bits."
            warnings.warn(message, stacklevel=5)
            page = plain(page, bits)
    return replace(page, _storage={})


def converted(image: ImageFile, format: str) -> tuple[Page, ...]:
    """Return the pages as the format holds them, once `check_fits` has passed."""
    if _holds_as_it_is(image, format):
        return image.pages
    return tuple(_converted(page, format, image.format) for page in image.pages)
