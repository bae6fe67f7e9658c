"""An image file in memory."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

#: How many colours each mode has. Any further channels of a page are bands.
CHANNELS = {"grey": 1, "rgb": 3, "cmyk": 4}
#: Tags that stand for pixel data, without which a file is never replaced in place.
TRAILER, SUB_IMAGES = "the data after the picture", "sub-images"
PRECISION = "the full precision of its values"
PIXEL_DATA = TRAILER, SUB_IMAGES, PRECISION
#: In the storage of a page from a lossy file: its bytes, and a digest of its pixels.
ENCODED = "encoded"


class Place(NamedTuple):
    """Where a page lies in a stack of pages."""

    stack: int
    #: The stack's axes and shape, without those of a page, and the page's flat index.
    letters: str
    shape: tuple[int, ...]
    number: int


@dataclass(frozen=True, eq=False)
class Page:
    """One picture of a file, as it is stored: neither rotated nor rescaled.

    Attributes
    ----------
    pixels : ndarray of shape (height, width) or (height, width, channels)
        The channels, without alpha. Palettes are expanded. From NIfTI and FITS, it is
        the whole array, in the units that the header defines.
    mode : {"grey", "rgb", "cmyk", "bands"}
        What the channels are. Bands, such as infrared, may follow the colours.
    alpha : ndarray of shape (height, width, extras) or None
        Transparency.
    axes : str or None
        For NIfTI and FITS, a letter for each dimension of ``pixels``.
    """

    pixels: np.ndarray
    mode: str
    alpha: np.ndarray | None = None
    #: Metadata, by the name that a warning gives it. Formats share "ICC profile",
    #: "EXIF", "XMP", "orientation" and "resolution" (dots per inch).
    _tags: dict[str, Any] = field(default_factory=dict, repr=False)
    #: How a TIFF stored the samples, mostly as options of `tifffile.imwrite`.
    _storage: dict[str, Any] = field(default_factory=dict, repr=False)
    axes: str | None = None
    _place: Place | None = field(default=None, repr=False)
    #: False for masks and labels, which are copied.
    _is_image: bool = field(default=True, repr=False)
    #: What the user should know of which parts of the file count as images.
    _note: str = field(default="", repr=False)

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


def samples_of(page: Page) -> np.ndarray:
    """Join colour and alpha again."""
    return page.pixels if page.alpha is None else np.dstack([page.pixels, page.alpha])


def tags_of(page: Page) -> dict[str, Any]:
    """Return a page's metadata, which the formats share but users do not see."""
    return page._tags  # noqa: SLF001


def storage_of(page: Page) -> dict[str, Any]:
    """Return how a page's samples were stored."""
    return page._storage  # noqa: SLF001


def place_of(page: Page) -> Place | None:
    """Return where a page lies in its stack, if it is in one."""
    return page._place  # noqa: SLF001


def is_image(page: Page) -> bool:
    """Tell whether a page is to be denoised."""
    return page._is_image  # noqa: SLF001


def note_of(page: Page) -> str:
    """Return what to tell the user of the choice of images, if there was a choice."""
    return page._note  # noqa: SLF001


@dataclass(frozen=True, eq=False)
class ImageFile:
    """The content of an image file.

    Attributes
    ----------
    pages : tuple of Page
        The pictures. Only TIFF and FITS have more than one.
    format : {"PNG", "TIFF", "JPEG", "WEBP", "NIFTI", "FITS"}
        The format that it was read from.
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
        ``axes``, if any, overrule the file's. Missing pixels stay as they are.
        """
        from ._arrays import denoised_pages

        return replace(self, pages=denoised_pages(self.pages, estimator))


def source_of(image: ImageFile) -> str | None:
    """Return the path that an image was read from."""
    return image._source  # noqa: SLF001


def check_size(pixels: int, max_pixels: float | None) -> None:
    """Refuse a file by its header, before it is decoded."""
    if max_pixels is not None and pixels > max_pixels:
        raise ValueError(
            f"it has {pixels:,} pixels, over the limit of {max_pixels:,.0f}. Raise the "
            "limit with --max-pixels (in Python, max_pixels)"
        )
