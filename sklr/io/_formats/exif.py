"""Orientation inside EXIF data."""

import re
import struct
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from .._metadata import Metadata
from .._page import Page, metadata_of

#: What precedes EXIF data in a JPEG.
HEADER = b"Exif\0\0"
#: The number of the tag that says how a picture is turned.
ORIENTATION = 274
#: The number of TIFF's type for 16-bit integers.
_SHORT = 3
#: The orientations that undo each other. Each of the rest undoes itself.
UNDOING = {6: 8, 8: 6}


def with_exif(metadata: Metadata, exif: bytes | None) -> Metadata:
    """Add EXIF data, which may have JPEG's header or not, and its orientation."""
    if not exif:
        return metadata
    parsed, orientation = Image.Exif(), None
    # Damaged EXIF is still copied as it is.
    with suppress(SyntaxError, ValueError, OSError, struct.error):
        parsed.load(exif)
        if parsed.get(ORIENTATION) in range(2, 9):
            orientation = int(parsed[ORIENTATION])
    return replace(metadata, exif=exif.removeprefix(HEADER), orientation=orientation)


def turned(samples: np.ndarray, orientation: int) -> np.ndarray:
    """Turn and flip pixels as an EXIF orientation asks."""
    samples = samples.swapaxes(0, 1) if orientation > 4 else samples
    samples = samples[:, ::-1] if orientation in (2, 3, 6, 7) else samples
    return samples[::-1] if orientation in (3, 4, 7, 8) else samples


def upright(page: Page) -> Page:
    """Turn a picture, and make its metadata say so."""
    orientation = metadata_of(page).orientation or 1
    return replace(
        page,
        pixels=turned(page.pixels, orientation),
        alpha=None if page.alpha is None else turned(page.alpha, orientation),
        _metadata=said_upright(metadata_of(page)),
    )


def said_upright(metadata: Metadata) -> Metadata:
    """Reset the orientation in EXIF and XMP. No other byte of them moves."""
    pattern = rb"(tiff:Orientation(=[\"']|>))\d"
    xmp = metadata.xmp and re.sub(pattern, rb"\g<1>1", metadata.xmp)
    exif = bytearray(metadata.exif or b"")
    order = "<" if exif.startswith(b"II") else ">"
    with suppress(struct.error):  # damaged EXIF is still copied
        for entry in directory_entries(exif, 0):
            if struct.unpack_from(order + "H", exif, entry) == (ORIENTATION,):
                struct.pack_into(order + "HIHH", exif, entry + 2, _SHORT, 1, 1, 0)
    return replace(metadata, orientation=None, xmp=xmp, exif=bytes(exif) or None)


def directory_entries(data: bytearray, start: int) -> range:
    """Return where the entries lie, in the first directory of a TIFF at ``start``."""
    order = "<" if data[start : start + 2] == b"II" else ">"
    first = start + struct.unpack_from(order + "I", data, start + 4)[0]
    (count,) = struct.unpack_from(order + "H", data, first)
    return range(first + 2, first + 2 + 12 * count, 12)


def exif_of(metadata: Metadata) -> bytes | None:
    """Return the EXIF data to write, which is made if there is only an orientation."""
    if metadata.exif or metadata.orientation is None:
        return metadata.exif
    made = Image.Exif()
    made[ORIENTATION] = metadata.orientation
    return made.tobytes().removeprefix(HEADER)


def pillow_options(metadata: Metadata) -> dict[str, bytes]:
    """Return the ICC profile, XMP and EXIF as Pillow and pillow-heif take them."""
    exif = exif_of(metadata)
    blobs = dict(
        icc_profile=metadata.icc_profile, xmp=metadata.xmp, exif=exif and HEADER + exif
    )
    return {name: data for name, data in blobs.items() if data}


def pillow_metadata(info: Mapping[Any, Any]) -> Metadata:
    """Read the same from the ``info`` of their images."""
    found = Metadata(info.get("icc_profile") or None, xmp=info.get("xmp") or None)
    return with_exif(found, info.get("exif"))
