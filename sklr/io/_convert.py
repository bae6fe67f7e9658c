"""Fitting a page to a format that holds less than TIFF does."""

import warnings
from dataclasses import replace

import numpy as np
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from ._picture import ImageFile, Page, page_of, samples_of, storage_of, tags_of


def check_fits(image: ImageFile, format: str) -> None:
    """Refuse a format that cannot show the picture."""
    if format == "TIFF":
        return
    page = image.pages[0]
    if len(image.pages) > 1:
        problem = f"{len(image.pages)} pages"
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
    raise ValueError(f"{format} cannot hold {problem}; write a TIFF.")


def plain(page: Page, bits: int) -> Page:
    """Return pixels with black at zero and straight alpha, filling ``bits``."""
    storage, samples = storage_of(page), np.atleast_3d(samples_of(page))
    top = 2 ** storage.get("bitspersample", 8 * samples.itemsize) - 1
    new_top = 2**bits - 1
    inverted = storage.get("photometric") == PHOTOMETRIC.MINISWHITE
    extras = storage.get("extrasamples") or ()
    multiplied = extras[:1] == (EXTRASAMPLE.ASSOCALPHA,)
    if top != new_top or inverted or multiplied:
        shares = np.minimum(samples, top) / np.float32(top)
        colour = shares[..., : np.atleast_3d(page.pixels).shape[2]]
        if multiplied:
            colour /= np.maximum(shares[..., colour.shape[2], None], 1 / top)
        if inverted:
            colour[:] = 1 - colour
        samples = np.rint(shares.clip(0, 1) * new_top)
    samples = samples.astype(f"uint{bits}", copy=False)
    return page_of(samples, page.mode, _tags=tags_of(page))


def fitted(page: Page, format: str) -> Page:
    """Return the page as PNG, JPEG or WebP can hold it, warning of what is lost."""
    bits = 8 * page.pixels.itemsize if format == "PNG" else 8
    if bits < 8 * page.pixels.itemsize:
        warnings.warn(f"{format} holds only 8 bits, so depth is lost.", stacklevel=4)
    is_alpha = all((storage_of(page).get("extrasamples") or [True])[:1])
    page, room = plain(page, bits), int(format != "JPEG" and is_alpha)
    if page.alpha is not None and page.alpha.shape[2] > room:
        warnings.warn(
            f"{format} cannot hold the alpha or extra channels.", stacklevel=4
        )
        return replace(page, alpha=page.alpha[..., :room] if room else None)
    return page
