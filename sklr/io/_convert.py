"""Fitting a page to a format that holds less than TIFF does."""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from ._picture import ImageFile, Page, page_of
from ._stored import CHANNELS, samples_of

#: Formats of measurements, which hold any array but know nothing of colour.
OF_ARRAYS = "NIFTI", "FITS"


def check_fits(image: ImageFile, format: str) -> None:
    """Refuse a format that cannot show the picture."""
    page, better = image.pages[0], image.format if image.format in OF_ARRAYS else "TIFF"
    if format == image.format and format in OF_ARRAYS:
        return
    if any(own.axes not in (None, "YX") for own in image.pages):
        problem = f"the axes {page.axes}"
    elif format == "TIFF":
        return
    elif len(image.pages) > 1:
        problem = f"{len(image.pages)} pages"
    elif format in OF_ARRAYS:
        if page.mode == "grey" and page.alpha is None:
            return
        problem = "colour or alpha"
    elif page.pixels.dtype.kind != "u" or page.pixels.itemsize > 2:
        problem = f"{page.pixels.dtype} pixels"
    elif page.mode == "bands":
        problem = "more channels than grey and colour"
    elif page.mode == "cmyk" and format != "JPEG":
        problem = "CMYK"
    elif max(page.pixels.shape[:2]) > {"JPEG": 65500, "WEBP": 16383}.get(format, 2**31):
        problem = "a picture this large"
    else:
        return
    raise ValueError(f"{format} cannot hold {problem}; write a {better}.")


def _conventions(page: Page) -> tuple[bool, bool]:
    """Tell whether a TIFF page has white at zero, and colours times their alpha."""
    inverted = page._storage.get("photometric") == PHOTOMETRIC.MINISWHITE
    extras = page._storage.get("extrasamples") or ()
    return inverted, page.alpha is not None and EXTRASAMPLE.ASSOCALPHA in extras


def plain(page: Page, bits: int) -> Page:
    """Return pixels with black at zero and straight alpha, filling ``bits``."""
    storage, samples = page._storage, np.atleast_3d(samples_of(page))
    top = 2 ** storage.get("bitspersample", 8 * samples.itemsize) - 1
    new_top = 2**bits - 1
    inverted, multiplied = _conventions(page)
    if top != new_top or inverted or multiplied:
        shares = np.minimum(samples, top) / np.float32(top)
        colour = shares[..., : np.atleast_3d(page.pixels).shape[2]]
        if multiplied:
            colour /= np.maximum(shares[..., colour.shape[2], None], 1 / top)
        if inverted:
            colour[:] = 1 - colour
        samples = np.rint(shares.clip(0, 1) * new_top)
    samples = samples.astype(f"uint{bits}", copy=False)
    return page_of(samples, page.mode, _tags=page._tags)


def fitted(page: Page, format: str) -> Page:
    """Return the page as PNG, JPEG or WebP can hold it, warning of what is lost."""
    bits = 8 * page.pixels.itemsize if format == "PNG" else 8
    count, room = CHANNELS[page.mode], 0 if format == "JPEG" else 1
    pixels, alpha = np.atleast_3d(page.pixels), page.alpha
    stored = page._storage.get("bitspersample", 8 * pixels.itemsize)
    warn = partial(warnings.warn, stacklevel=4)
    if bits < stored:
        warn(f"{format} holds only 8 bits, so depth is lost.")
    elif bits > stored:
        warn(f"The values are rescaled from {stored} to {bits} bits.")
    if pixels.shape[2] > count or (alpha is not None and alpha.shape[2] > room):
        warn(f"{format} cannot hold the alpha or extra channels.")
    if any(_conventions(page)):
        warn(f"The values change: {format} has no min-is-white or premultiplied alpha.")
    page = plain(replace(page, pixels=pixels[..., :count]), bits)
    kept = page.alpha[..., :1] if room and page.alpha is not None else None
    return replace(page, alpha=kept)
