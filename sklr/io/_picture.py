"""An image file in memory."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from sklearn.base import clone

from .._core.estimator import set_everywhere

#: How many channels of ``Page.pixels`` each mode has; "bands" has any number.
CHANNELS = {"grey": 1, "rgb": 3, "cmyk": 4}


@dataclass(frozen=True, eq=False)
class Page:
    """One picture of a file, as it is stored: neither rotated nor rescaled.

    Attributes
    ----------
    pixels : ndarray of shape (height, width) or (height, width, channels)
        The colour channels, without alpha. Palettes are expanded.
    mode : {"grey", "rgb", "cmyk", "bands"}
        What the channels are.
    alpha : ndarray of shape (height, width, extras) or None
        Transparency and any other extra channels.
    """

    pixels: np.ndarray
    mode: str
    alpha: np.ndarray | None = None
    #: Metadata by name: "ICC profile", "EXIF", "XMP", "orientation", "resolution"
    #: (dots per inch), "PNG chunks" and "TIFF tags".
    _tags: dict[str, Any] = field(default_factory=dict, repr=False)
    #: How a TIFF stored the samples, as options of `tifffile.imwrite`.
    _storage: dict[str, Any] = field(default_factory=dict, repr=False)

    def denoised(self, estimator: Any) -> "Page":
        """Return the page with its pixels transformed, and all else as it is."""
        estimator, axis = clone(estimator), -1 if self.pixels.ndim == 3 else "auto"
        set_everywhere(estimator, "channel_axis", axis)
        return replace(self, pixels=estimator.fit_transform(self.pixels))


def page_of(samples: np.ndarray, mode: str, **rest: Any) -> Page:
    """Split (height, width[, samples]) into colour and alpha."""
    samples = np.atleast_3d(samples)
    count = CHANNELS.get(mode, samples.shape[2])
    alpha = samples[..., count:] if samples.shape[2] > count else None
    pixels = samples[..., 0] if count == 1 else samples[..., :count]
    return Page(pixels, mode, alpha, **rest)


def samples_of(page: Page) -> np.ndarray:
    """Join colour and alpha again."""
    return page.pixels if page.alpha is None else np.dstack([page.pixels, page.alpha])


def tags_of(page: Page) -> dict[str, Any]:
    """Return a page's metadata, which the formats share but users do not see."""
    return page._tags  # noqa: SLF001


def storage_of(page: Page) -> dict[str, Any]:
    """Return how a page's samples were stored."""
    return page._storage  # noqa: SLF001


@dataclass(frozen=True, eq=False)
class ImageFile:
    """The content of an image file.

    Attributes
    ----------
    pages : tuple of Page
        The pictures. Only a TIFF has more than one.
    format : {"PNG", "TIFF", "JPEG", "WEBP"}
        The format that it was read from.
    """

    pages: tuple[Page, ...]
    format: str

    @property
    def pixels(self) -> np.ndarray:
        """The pixels of the only page."""
        if len(self.pages) > 1:
            raise ValueError(
                f"The file has {len(self.pages)} pages; use pages[i].pixels."
            )
        return self.pages[0].pixels

    def denoised(self, estimator: Any) -> "ImageFile":
        """Return the file with the pixels of every page transformed."""
        pages = tuple(page.denoised(estimator) for page in self.pages)
        return replace(self, pages=pages)


def check_size(pixels: int, max_pixels: float | None) -> None:
    """Refuse a file by its header, before it is decoded."""
    if max_pixels is not None and pixels > max_pixels:
        raise ValueError(
            f"it has {pixels:,} pixels, over the limit of {max_pixels:,.0f}. Raise the "
            "limit with --max-pixels (in Python, max_pixels)"
        )
