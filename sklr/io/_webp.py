"""WebP, which is always written without loss."""

import struct
from collections.abc import Sequence
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
from PIL import Image

from ._exif import HEADER, exif_tags, take_exif
from ._picture import Page, page_of
from ._stored import TRAILER, check_size, samples_of

_NAMES = {"ICC profile": "icc_profile", "XMP": "xmp"}
#: Where each header has the width: its byte and bits; the bits to the height; and what
#: to add to both.
_SIZES = {"VP8X": (4, 24, 24, 1), "VP8L": (1, 14, 14, 1), "VP8": (6, 14, 16, 0)}


def _chunks(data: bytes) -> dict[str, bytes]:
    start, found = 12, {}
    while start + 8 <= len(data):
        code, length = struct.unpack_from("<4sI", data, start)
        found[code.decode("latin-1").strip()] = data[start + 8 : start + 8 + length]
        start += 8 + length + length % 2
    return found


def _area(chunks: dict[str, bytes]) -> int:
    """Read the number of pixels from whichever header there is."""
    name = next(name for name in _SIZES if name in chunks)
    start, bits, step, extra = _SIZES[name]
    word = int.from_bytes(chunks[name][start : start + 6], "little")
    return (word % 2**bits + extra) * ((word >> step) % 2**bits + extra)


def read(stream: BinaryIO, max_pixels: float | None) -> list[Page]:
    # Not by Pillow, whose limit on pixels is a setting of the whole process.
    data = stream.read()
    if (end := 8 + int.from_bytes(data[4:8], "little")) > len(data):
        raise ValueError("it is cut off")
    chunks = _chunks(data[:end])
    check_size(_area(chunks), max_pixels)
    if "ANIM" in chunks:
        raise ValueError("animations are not supported")
    tags = exif_tags(chunks.pop("EXIF", None))
    for name in chunks.keys() - {*_SIZES, "ALPH"}:
        shared = {"ICCP": "ICC profile", "XMP": "XMP"}
        tags[shared.get(name, f"WebP {name}")] = chunks[name]
    if data[end:].strip(b"\0"):
        tags[TRAILER] = data[end:]
    return [page_of(imagecodecs.webp_decode(data[:end]), "rgb", _tags=tags)]


def write(
    stream: BinaryIO, pages: Sequence[Page], page_tags: Sequence[dict[str, Any]]
) -> None:
    """Write a page, taking from its tags all that is written."""
    (page,), (tags,) = pages, page_tags
    if tags.get("ICC profile", b"")[16:20] == b"GRAY":  # WebP is always in colour
        tags["the ICC profile for grey"] = tags.pop("ICC profile")
    options = {name: tags.pop(ours) for ours, name in _NAMES.items() if ours in tags}
    if exif := take_exif(tags):
        options["exif"] = HEADER + exif
    image = Image.fromarray(np.ascontiguousarray(samples_of(page)))
    image.save(stream, "WEBP", lossless=True, exact=True, **options)
