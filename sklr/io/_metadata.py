"""What a page has beside its pixels: its metadata, and how it was stored."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np


class Tag(NamedTuple):
    """A kind of metadata that only one family of formats has, by its name there."""

    format: str
    name: str


@dataclass(frozen=True)
class Metadata:
    """A writer takes what its format can hold. Reading back shows what that was."""

    icc_profile: bytes | None = None
    #: Without JPEG's header.
    exif: bytes | None = None
    xmp: bytes | None = None
    #: EXIF's number, unless the pixels are upright.
    orientation: int | None = None
    #: Dots per inch, across and down.
    resolution: tuple[float, ...] | None = None
    #: The numbers of H.273 for the primaries and the transfer function, unless sRGB.
    colour_space: tuple[int, ...] | None = None
    #: The bytes after the picture, such as a phone's motion clip.
    trailer: bytes | None = None
    #: All else that the reader has found. Each format has its own types of value.
    tags: dict[Tag, Any] = field(default_factory=dict)

    def of(self, format: str) -> dict[str, Any]:
        """Return one format's tags, by name."""
        return {tag.name: v for tag, v in self.tags.items() if tag.format == format}


def tags_of(format: str, values: dict[str, Any]) -> dict[Tag, Any]:
    return {Tag(format, name): value for name, value in values.items()}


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


@dataclass(frozen=True)
class Storage:
    """What the stored values mean, and where they were."""

    #: The value of white, where the format has depths that no dtype has.
    top: int | None = None
    #: The value that marks a missing pixel.
    nodata: float | np.number | None = None
    zero_is_white: bool = False
    #: Whether the colours are multiplied by their alpha.
    is_premultiplied: bool = False
    is_mosaic: bool = False
    #: Whether the file has each channel as a plane of its own.
    is_planar: bool = False
    #: Whether it is a small copy of other pages.
    is_overview: bool = False
    #: False for masks and labels, which are copied.
    is_image: bool = True
    #: Whether the user has asked for another dtype.
    is_retyped: bool = False
    #: False if the pixels in memory have less precision than the file's.
    is_exact: bool = True
    #: Returns values as the file would hold them, if it stores them scaled.
    rounded: Callable[[np.ndarray], np.ndarray] | None = None
    place: Place | None = None
    #: Where each axis of a scan points in the body, such as "RAS".
    directions: str | None = None
    #: What picks this page when the file is read, as ``hdu`` does.
    selector: str | None = None
    #: What the user should know of which parts of the file count as images.
    note: str = ""
    #: A lossy file's bytes, and a digest of its pixels.
    original: tuple[bytes, bytes] | None = None
    #: What only the format's own writer understands.
    layout: object = None
