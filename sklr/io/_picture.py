"""An image file in memory."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ._arrays import denoised_pages
from ._stored import CHANNELS, Stored
from ._stored import Place as Place  # released pickles name it here


@dataclass(frozen=True, eq=False)
class Page(Stored):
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

    def denoised(self, estimator: Any) -> "Page":
        """Return the page with its pixels transformed, and all else as it is."""
        return ImageFile((self,), "").denoised(estimator).pages[0]


def page_of(samples: np.ndarray, mode: str, **rest: Any) -> Page:
    """Split (height, width[, samples]) into colour and alpha."""
    samples = np.atleast_3d(samples)
    count = CHANNELS.get(mode, samples.shape[2])
    alpha = samples[..., count:] if samples.shape[2] > count else None
    pixels = samples[..., 0] if count == 1 else samples[..., :count]
    return Page(pixels, mode, alpha, **rest)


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

    def denoised(self, estimator: Any) -> "ImageFile":
        """Return the file with its pixels transformed.

        Pages that the file declares a stack are denoised together, and the estimator's
        ``axes``, if any, overrule the file's. A file that says that it is a colour
        mosaic is denoised as one. Missing pixels stay as they are.
        """
        return replace(self, pages=denoised_pages(self.pages, estimator))
