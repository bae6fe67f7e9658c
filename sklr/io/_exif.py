"""Orientation inside EXIF data."""

import re
import struct
from contextlib import suppress
from typing import Any

import numpy as np
from PIL import Image

HEADER, ORIENTATION = b"Exif\0\0", 274
#: The number of TIFF's type for 16-bit integers.
_SHORT = 3


def exif_tags(exif: bytes | None) -> dict[str, Any]:
    """Return a page's tags for EXIF data, which may have JPEG's header or not."""
    if not exif:
        return {}
    tags: dict[str, Any] = {"EXIF": exif.removeprefix(HEADER)}
    parsed = Image.Exif()
    try:
        parsed.load(exif)
        if parsed.get(ORIENTATION) in range(2, 9):
            tags["orientation"] = int(parsed[ORIENTATION])
    except (SyntaxError, ValueError, OSError, struct.error):
        pass  # damaged EXIF is still copied as it is
    return tags


def upright(samples: np.ndarray, orientation: int) -> np.ndarray:
    """Turn and flip pixels as an EXIF orientation asks."""
    samples = samples.swapaxes(0, 1) if orientation > 4 else samples
    samples = samples[:, ::-1] if orientation in (2, 3, 6, 7) else samples
    return samples[::-1] if orientation in (3, 4, 7, 8) else samples


def reset_orientation(tags: dict[str, Any]) -> None:
    """Make the tags say that the pixels are upright. No other byte of them moves."""
    tags.pop("orientation", None)
    if "XMP" in tags:
        tags["XMP"] = re.sub(
            rb"(tiff:Orientation(=[\"']|>))\d", rb"\g<1>1", tags["XMP"]
        )
    if "EXIF" not in tags:
        return
    exif = bytearray(tags["EXIF"])
    order = "<" if exif.startswith(b"II") else ">"
    with suppress(struct.error):  # damaged EXIF is still copied
        for entry in directory_entries(exif, 0):
            if struct.unpack_from(order + "H", exif, entry) == (ORIENTATION,):
                struct.pack_into(order + "HIHH", exif, entry + 2, _SHORT, 1, 1, 0)
    tags["EXIF"] = bytes(exif)


def directory_entries(data: bytearray, start: int) -> range:
    """Return where the entries lie, in the first directory of a TIFF at ``start``."""
    order = "<" if data[start : start + 2] == b"II" else ">"
    first = start + struct.unpack_from(order + "I", data, start + 4)[0]
    (count,) = struct.unpack_from(order + "H", data, first)
    return range(first + 2, first + 2 + 12 * count, 12)


def take_exif(tags: dict[str, Any]) -> bytes | None:
    """Remove EXIF and orientation from the tags, and return them as EXIF data."""
    orientation, exif = tags.pop("orientation", None), tags.pop("EXIF", None)
    if exif is None and orientation is not None:
        made = Image.Exif()
        made[ORIENTATION] = orientation
        return made.tobytes().removeprefix(HEADER)
    return exif
