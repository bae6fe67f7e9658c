"""PNG. imagecodecs keeps all 16 bits, and the chunks around the pixels are ours."""

import logging
import struct
import zlib
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO

import imagecodecs
import numpy as np

from ._exif import exif_tags, take_exif
from ._picture import Page, page_of
from ._stored import COLOUR_SPACE, TRAILER, check_size, samples_of

_HEADER_END, _INCH = 33, 0.0254
#: Chunks that say how the pixels are stored.
_STORAGE = b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND"
#: Chunks that hold only for one depth and colour type; and for one stream of pixels.
_OF_TYPE, _OF_STREAM = (b"sBIT", b"bKGD"), (b"hIST", b"iDOT")
#: The end of a cICP chunk: no matrix, and the full range.
_FULL_RGB = b"\0\1"
_XMP = b"XML:com.adobe.xmp\0\0\0\0\0"

# libpng remarks on how imagecodecs calls it, for every interlaced file.
logging.getLogger("imagecodecs").addFilter(
    lambda record: "Interlace handling" not in record.getMessage()
)


def _chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    """Yield each chunk's name, and all of its bytes."""
    start, name = 8, b""
    while name != b"IEND":
        if start + 12 > len(data):
            raise ValueError("it is cut off")
        length, name = struct.unpack_from(">I4s", data, start)
        yield name, memoryview(data)[start : start + length + 12]
        start += length + 12


def _shared_tags(name: bytes, body: bytes) -> dict[str, Any]:
    """Return a chunk as metadata that other formats have too, if it is such."""
    if name == b"iCCP":
        try:
            packed = body.split(b"\0", 1)[1][1:]
            return {"ICC profile": zlib.decompressobj().decompress(packed, 1 << 26)}
        except (IndexError, zlib.error):
            return {"a damaged ICC profile": True}
    if name == b"pHYs" and body[8:] == b"\1":
        return {"resolution": tuple(n * _INCH for n in struct.unpack(">IIx", body))}
    if name == b"cICP" and body[2:] == _FULL_RGB:
        return {COLOUR_SPACE: tuple(body[:2])}
    if name == b"iTXt" and body.startswith(_XMP):
        return {"XMP": body.removeprefix(_XMP)}
    return exif_tags(body) if name == b"eXIf" else {}


def read(stream: BinaryIO, max_pixels: float | None) -> list[Page]:
    width, height = struct.unpack(">16xII", stream.read(24))
    check_size(width * height, max_pixels)
    stream.seek(0)
    data = stream.read()
    tags: dict[str, Any] = {}
    chunks = list(_chunks(data))
    for name, chunk in chunks:
        if name == b"acTL":
            raise ValueError("animations are not supported")
        if name not in _STORAGE + _OF_STREAM:
            body, label = bytes(chunk[8:-4]), f"PNG {name.decode('latin-1')}"
            if shared := _shared_tags(name, body):
                tags |= shared
            else:
                tags.setdefault(label, []).append((name, body, data[24:26]))
    if (rest := data[8 + sum(len(chunk) for _, chunk in chunks) :]).strip(b"\0"):
        tags[TRAILER] = rest
    bare = b"".join([data[:8], *(chunk for name, chunk in chunks if name in _STORAGE)])
    samples = np.atleast_3d(imagecodecs.png_decode(bare))
    return [page_of(samples, "grey" if samples.shape[2] < 3 else "rgb", _tags=tags)]


def write(
    stream: BinaryIO, pages: Sequence[Page], page_tags: Sequence[dict[str, Any]]
) -> None:
    """Write a page, taking from its tags all that is written."""
    (page,), (tags,) = pages, page_tags
    samples = np.ascontiguousarray(samples_of(page))
    data, chunks = memoryview(imagecodecs.png_encode(samples, level=4)), []
    for label in [label for label in tags if label.startswith("PNG ")]:
        name, _, kind = tags[label][0]
        if name not in _OF_TYPE or kind == data[24:26]:
            chunks += [chunk[:2] for chunk in tags.pop(label)]
    if profile := tags.pop("ICC profile", None):
        chunks.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(profile)))
    if exif := take_exif(tags):
        chunks.append((b"eXIf", exif))
    if xmp := tags.pop("XMP", None):
        chunks.append((b"iTXt", _XMP + xmp))
    if space := tags.pop(COLOUR_SPACE, None):
        chunks.append((b"cICP", bytes(space) + _FULL_RGB))
    per_metre = [round(dpi / _INCH) for dpi in tags.get("resolution", (0, 0))]
    if all(0 < n < 2**31 for n in per_metre):
        chunks.append((b"pHYs", struct.pack(">IIB", *per_metre, 1)))
        del tags["resolution"]
    stream.write(data[:_HEADER_END])
    for name, body in chunks:
        length, checksum = len(body).to_bytes(4), zlib.crc32(name + body).to_bytes(4)
        stream.write(length + name + body + checksum)
    stream.write(data[_HEADER_END:])
