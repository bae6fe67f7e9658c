"""What a page holds: its pixels, and all else that the formats read and write back."""

import hashlib
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

#: How many colours each mode has. Any further channels of a page are bands.
CHANNELS = {"grey": 1, "rgb": 3, "cmyk": 4}
#: Tags that stand for pixel data, without which a file is never replaced in place.
TRAILER, SUB_IMAGES = "the data after the picture", "sub-images"
PRECISION = "the full precision of its values"
SIDE_IMAGES = "its gain map, depth map or other pictures"
PIXEL_DATA = TRAILER, SUB_IMAGES, SIDE_IMAGES, PRECISION
#: In the storage of a page from a lossy file: its bytes, and a digest of its pixels.
ENCODED = "encoded"
#: There too: the value of white, where the format has depths that no dtype has; and
#: that the pixels are a 2 x 2 colour mosaic.
TOP, MOSAIC = "top", "mosaic"
#: A tag with the numbers of H.273 for the primaries and the transfer function.
COLOUR_SPACE = "colour space"


class Place(NamedTuple):
    """Where a page lies in a stack of pages."""

    stack: int
    #: The stack's axes and shape, without those of a page, and the page's flat index.
    letters: str
    shape: tuple[int, ...]
    number: int
    #: If the stack's dimensions do not end in those of a page: all of them. ``letters``
    #: then names these, and ``shape`` only counts the pages.
    declared: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Stored:
    """The content of a `Page`, which describes the public fields."""

    pixels: np.ndarray
    mode: str
    alpha: np.ndarray | None = None
    #: Metadata, by the name that a warning gives it. Formats share "ICC profile",
    #: "EXIF", "XMP", "orientation", "resolution" (dots per inch) and `COLOUR_SPACE`.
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


def top_of(page: Stored) -> int:
    """Return the largest value that a page of unsigned integers can store."""
    bits = page._storage.get("bitspersample", 8 * page.pixels.itemsize)
    return page._storage.get(TOP, 2**bits - 1)


def colour_space_tags(primaries: int, transfer: int) -> dict[str, Any]:
    """Return a page's tags for these numbers. sRGB, or none, goes without saying."""
    usual = primaries in (1, 2) and transfer in (2, 13)
    return {} if usual else {COLOUR_SPACE: (primaries, transfer)}


def _digest(samples: np.ndarray) -> tuple[Any, ...]:
    return samples.shape, hashlib.sha256(samples.tobytes()).digest()


def remember_encoded(page: Stored, data: bytes) -> None:
    """Keep the bytes of a lossy file, to write them again if no pixel changes."""
    page._storage[ENCODED] = data, _digest(samples_of(page))


def original_of(page: Stored) -> bytes | None:
    """Return the lossy file that a page came from, if no pixel has changed since."""
    data, digest = page._storage.get(ENCODED, (None, None))
    return data if data and digest == _digest(samples_of(page)) else None


def unnamed_axes(shape: tuple[int, ...]) -> tuple[str, str]:
    """Return letters for an array that names no axes, and what to tell the user."""
    own = "YXC" if len(shape) > 2 and shape[-1] <= 4 else "YX"
    note = "the file names no axes, so its planes were taken apart (see --axes)"
    return own.rjust(len(shape), "N"), note if len(shape) > len(own) else ""


def check_array(shape: tuple[int, ...], dtype: np.dtype) -> None:
    """Refuse an array that is no image."""
    if dtype.kind not in "iuf" or len(shape) < 2 or not all(shape):
        raise ValueError(f"{dtype} values of shape {shape} are not an image")


def check_size(pixels: int, max_pixels: float | None) -> None:
    """Refuse a file by its header, before it is decoded."""
    if max_pixels is not None and pixels > max_pixels:
        raise ValueError(
            f"it has {pixels:,} pixels, over the limit of {max_pixels:,.0f}. Raise the "
            "limit with --max-pixels (in Python, max_pixels)"
        )
