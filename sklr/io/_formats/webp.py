"""WebP, which is always written without loss."""

import struct
from collections.abc import Sequence
from pathlib import Path

import imagecodecs
import numpy as np
from PIL import Image

from .._metadata import Metadata, tags_of
from .._page import Page, metadata_of, page_of, samples_of
from .._request import Request, trailer_of
from .exif import pillow_options, with_exif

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


def read(path: Path, request: Request) -> list[Page]:
    # Not by Pillow, whose limit on pixels is a setting of the whole process.
    data = path.read_bytes()
    if (end := 8 + int.from_bytes(data[4:8], "little")) > len(data):
        raise ValueError("it is cut off")
    chunks = _chunks(data[:end])
    request.check_size(_area(chunks))
    if "ANIM" in chunks:
        raise ValueError("animations are not supported")
    profile, exif, xmp = (chunks.pop(name, None) for name in ("ICCP", "EXIF", "XMP"))
    others = {k: v for k, v in chunks.items() if k not in (*_SIZES, "ALPH")}
    metadata = Metadata(
        profile, xmp=xmp, trailer=trailer_of(data[end:]), tags=tags_of("WebP", others)
    )
    return [page_of(imagecodecs.webp_decode(data[:end]), with_exif(metadata, exif))]


def write(path: Path, pages: Sequence[Page]) -> None:
    (page,), metadata = pages, metadata_of(pages[0])
    options = pillow_options(metadata)
    if options.get("icc_profile", b"")[16:20] == b"GRAY":  # WebP is always in colour
        del options["icc_profile"]
    image = Image.fromarray(np.ascontiguousarray(samples_of(page)))
    image.save(path, "WEBP", lossless=True, exact=True, **options)
