"""Orientation inside EXIF data."""

import struct
from typing import Any

from PIL import Image

HEADER, ORIENTATION = b"Exif\0\0", 274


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


def take_exif(tags: dict[str, Any]) -> bytes | None:
    """Remove EXIF and orientation from the tags, and return them as EXIF data."""
    orientation, exif = tags.pop("orientation", None), tags.pop("EXIF", None)
    if exif is None and orientation is not None:
        made = Image.Exif()
        made[ORIENTATION] = orientation
        return made.tobytes().removeprefix(HEADER)
    return exif
