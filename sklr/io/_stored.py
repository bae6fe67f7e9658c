"""What a page holds: its pixels, and all else that the formats read and write back."""

from dataclasses import dataclass, field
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
class Stored:
    """The content of a `Page`, which describes the public fields."""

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


def samples_of(page: Stored) -> np.ndarray:
    """Join colour and alpha again."""
    return page.pixels if page.alpha is None else np.dstack([page.pixels, page.alpha])


def check_size(pixels: int, max_pixels: float | None) -> None:
    """Refuse a file by its header, before it is decoded."""
    if max_pixels is not None and pixels > max_pixels:
        raise ValueError(
            f"it has {pixels:,} pixels, over the limit of {max_pixels:,.0f}. Raise the "
            "limit with --max-pixels (in Python, max_pixels)"
        )
