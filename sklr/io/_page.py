"""An image file in memory."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from ._metadata import Metadata, Storage

if TYPE_CHECKING:
    from sklearn.base import BaseEstimator

#: How many colours each mode has. Any further channels of a page are bands.
CHANNELS = {"grey": 1, "rgb": 3, "cmyk": 4}


@dataclass(frozen=True, eq=False)
class Page:
    """One picture of a file, as it is stored: neither rotated nor rescaled.

    Attributes
    ----------
    pixels : ndarray of shape (height, width) or (height, width, channels)
        The channels, without alpha. Palettes are expanded. From NIfTI, FITS, NumPy and
        Zarr, it is the whole array, in the units that the header defines.
    mode : {"grey", "rgb", "cmyk", "bands"}
        What the channels are. Bands, such as infrared, may follow the colours.
    alpha : ndarray of shape (height, width, extras) or None
        Transparency.
    axes : str or None
        For those formats, a letter for each dimension of ``pixels``.
    """

    pixels: np.ndarray
    mode: str
    alpha: np.ndarray | None = None
    _metadata: Metadata = field(default_factory=Metadata, repr=False)
    _storage: Storage = field(default_factory=Storage, repr=False)
    axes: str | None = None

    def denoised(self, estimator: "BaseEstimator") -> "Page":
        """Return the page with its pixels transformed, and all else as it is."""
        return ImageFile((self,), "").denoised(estimator).pages[0]


# The package reads a page's private fields through these two, which users do not see.
metadata_of: Callable[[Page], Metadata] = attrgetter("_metadata")
storage_of: Callable[[Page], Storage] = attrgetter("_storage")


def with_storage(page: Page, **changes: Any) -> Page:
    return replace(page, _storage=replace(storage_of(page), **changes))


def page_of(
    samples: np.ndarray, metadata: Metadata, mode: str = "", top: int | None = None
) -> Page:
    """Split (rows, columns[, samples]) into alpha and colour: grey or RGB if unsaid."""
    samples = np.atleast_3d(samples)
    mode = mode or ("grey" if samples.shape[2] < 3 else "rgb")
    count = CHANNELS.get(mode, samples.shape[2])
    alpha = samples[..., count:] if samples.shape[2] > count else None
    pixels = samples[..., 0] if count == 1 else samples[..., :count]
    return Page(pixels, mode, alpha, metadata, Storage(top=top))


def samples_of(page: Page) -> np.ndarray:
    """Join colour and alpha again."""
    return page.pixels if page.alpha is None else np.dstack([page.pixels, page.alpha])


def top_of(page: Page) -> int:
    """Return the largest value that a page of unsigned integers can store."""
    return storage_of(page).top or 256**page.pixels.itemsize - 1


@dataclass(frozen=True, eq=False)
class ImageFile:
    """The content of an image file.

    Attributes
    ----------
    pages : tuple of Page
        The pictures. Only TIFF, FITS and Zarr have more than one.
    format : str
        The format that it was read from: "PNG", "TIFF", "JPEG", "WEBP", "HEIC", "AVIF",
        "BMP", "PNM", "NIFTI", "FITS", "NPY" or "ZARR".
    """

    pages: tuple[Page, ...]
    format: str
    #: The file that it was read from, with links followed.
    _source: str | None = field(default=None, repr=False)

    @property
    def pixels(self) -> np.ndarray:
        """The pixels of the only page."""
        if len(self.pages) > 1:
            raise ValueError(
                f"The file has {len(self.pages)} pages; use pages[i].pixels."
            )
        return self.pages[0].pixels

    def denoised(self, estimator: "BaseEstimator") -> "ImageFile":
        """Return the file with its pixels transformed.

        Pages that the file declares a stack are denoised together, and the estimator's
        ``axes``, if any, overrule the file's. A file that says that it is a colour
        mosaic is denoised as one. Missing pixels stay as they are.
        """
        from ._arrays import denoised_pages  # which is built on this module

        return replace(self, pages=denoised_pages(self.pages, estimator))


#: The file that an image was read from, if any.
source_of: Callable[[ImageFile], str | None] = attrgetter("_source")
