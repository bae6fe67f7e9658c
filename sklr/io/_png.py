"""PNG. imagecodecs keeps all 16 bits, and the chunks around the pixels are ours."""

import logging
import struct
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO

import imagecodecs
import numpy as np

from ._exif import exif_tags, take_exif
from ._picture import Page, check_size, page_of, samples_of

_HEADER_END, _INCH = 33, 0.0254
_COLOUR = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI")
_SCALE = (b"pHYs", b"oFFs", b"sCAL", b"pCAL")
_TEXT = (b"tEXt", b"zTXt", b"iTXt")
_XMP = b"XML:com.adobe.xmp\0\0\0\0\0"

# libpng remarks on how imagecodecs calls it, for every interlaced file.
logging.getLogger("imagecodecs").addFilter(
    lambda record: "Interlace handling" not in record.getMessage()
)


def _chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    start, name = 8, b""
    while name != b"IEND":
        if start + 12 > len(data):
            raise ValueError("it is cut off")
        length, name = struct.unpack_from(">I4s", data, start)
        yield name, memoryview(data)[start + 8 : start + 8 + length]
        start += length + 12


def read(stream: BinaryIO, max_pixels: float | None) -> list[Page]:
    width, height = struct.unpack(">16xII", stream.read(24))
    check_size(width * height, max_pixels)
    stream.seek(0)
    data = stream.read()
    tags: dict[str, Any] = {}
    for name, view in _chunks(data):
        body = b"" if name == b"IDAT" else bytes(view)
        if name == b"acTL":
            raise ValueError("animations are not supported")
        if name == b"iCCP":
            packed = body.split(b"\0", 1)[1][1:]
            tags["ICC profile"] = zlib.decompressobj().decompress(packed, 1 << 26)
        elif name == b"eXIf":
            tags |= exif_tags(body)
        elif name == b"pHYs" and body[8] == 1:
            tags["resolution"] = tuple(n * _INCH for n in struct.unpack(">IIx", body))
        elif name == b"iTXt" and body.startswith(_XMP):
            tags["XMP"] = body.removeprefix(_XMP)
        elif name in _COLOUR + _SCALE + _TEXT:
            tags.setdefault("PNG chunks", []).append((name, body))
    samples = np.atleast_3d(imagecodecs.png_decode(data))
    return [page_of(samples, "grey" if samples.shape[2] < 3 else "rgb", _tags=tags)]


def write(stream: BinaryIO, page: Page, tags: dict[str, Any]) -> None:
    """Write a page, taking from ``tags`` all that is written."""
    chunks = list(tags.pop("PNG chunks", ()))
    if profile := tags.pop("ICC profile", None):
        chunks.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(profile)))
    if exif := take_exif(tags):
        chunks.append((b"eXIf", exif))
    if xmp := tags.pop("XMP", None):
        chunks.append((b"iTXt", _XMP + xmp))
    per_metre = [round(dpi / _INCH) for dpi in tags.get("resolution", (0, 0))]
    if all(0 < n < 2**31 for n in per_metre):
        chunks.append((b"pHYs", struct.pack(">IIB", *per_metre, 1)))
        del tags["resolution"]
    samples = np.ascontiguousarray(samples_of(page))
    data = memoryview(imagecodecs.png_encode(samples, level=4))
    stream.write(data[:_HEADER_END])
    for name, body in chunks:
        length, checksum = len(body).to_bytes(4), zlib.crc32(name + body).to_bytes(4)
        stream.write(length + name + body + checksum)
    stream.write(data[_HEADER_END:])
