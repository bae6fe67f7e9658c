"""PNG. imagecodecs keeps all 16 bits, and the chunks around the pixels are ours."""

import logging
import struct
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np

from .._metadata import Metadata, Tag
from .._page import Page, metadata_of, page_of, samples_of
from .._request import Request, trailer_of
from .exif import exif_of, with_exif

_HEADER_END = 33
#: In metres.
_INCH = 0.0254
#: Chunks that say how the pixels are stored.
_STORAGE = b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND"
#: Chunks that hold only for one depth and colour type.
_TYPE_CHUNKS = b"sBIT", b"bKGD"
#: Chunks that hold only for one stream of pixels.
_STREAM_CHUNKS = b"hIST", b"iDOT"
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


def _with_chunk(metadata: Metadata, name: bytes, body: bytes) -> Metadata | None:
    """Add a chunk as metadata that other formats have too, if it is such."""
    if name == b"iCCP":
        try:
            packed = body.split(b"\0", 1)[1][1:]
            profile = zlib.decompressobj().decompress(packed, 1 << 26)
        except (IndexError, zlib.error):
            return None
        return replace(metadata, icc_profile=profile)
    if name == b"pHYs" and body[8:] == b"\1":
        per_inch = tuple(n * _INCH for n in struct.unpack(">IIx", body))
        return replace(metadata, resolution=per_inch)
    if name == b"cICP" and body[2:] == _FULL_RGB:
        return replace(metadata, colour_space=tuple(body[:2]))
    if name == b"iTXt" and body.startswith(_XMP) and not metadata.xmp:
        return replace(metadata, xmp=body.removeprefix(_XMP))
    return with_exif(metadata, body) if name == b"eXIf" else None


def _as_decoded(name: bytes, body: bytes, storage: dict[bytes, bytes]) -> bytes:
    """Restate sBIT or bKGD for the samples once palette and colour key are expanded."""
    depth, has_palette = storage[b"IHDR"][8], storage[b"IHDR"][9] == 3
    if name == b"sBIT":
        return body + bytes([max(depth, 8)]) * (b"tRNS" in storage)
    if has_palette:
        colour = storage[b"PLTE"][3 * int.from_bytes(body) :][:3]
        return b"".join(value.to_bytes(2) for value in colour)
    if depth < 8:
        return (int.from_bytes(body) * 255 // (2**depth - 1) % 256).to_bytes(2)
    return body


def _kind(samples: np.ndarray) -> tuple[int, int]:
    return samples.itemsize, np.atleast_3d(samples).shape[2]


def read(path: Path, request: Request) -> list[Page]:
    data = path.read_bytes()
    width, height = struct.unpack_from(">16xII", data)
    request.check_size(width * height)
    chunks = list(_chunks(data))
    end = 8 + sum(len(chunk) for _, chunk in chunks)
    if any(name == b"acTL" for name, _ in chunks):
        raise ValueError("animations are not supported")
    stored = [(name, chunk) for name, chunk in chunks if name in _STORAGE]
    samples = imagecodecs.png_decode(b"".join([data[:8], *(c for _, c in stored)]))
    storage = {name: bytes(chunk[8:-4]) for name, chunk in stored if name != b"IDAT"}
    metadata = Metadata(trailer=trailer_of(data[end:]))
    for name, chunk in chunks:
        if name in _STORAGE + _STREAM_CHUNKS:
            continue
        if shared := _with_chunk(metadata, name, body := bytes(chunk[8:-4])):
            metadata = shared
        else:
            entry = (
                (_as_decoded(name, body, storage), _kind(samples))
                if name in _TYPE_CHUNKS
                else (body, None)
            )
            metadata.tags.setdefault(Tag("PNG", name.decode("latin-1")), []).append(
                entry
            )
    return [page_of(samples, metadata)]


def write(path: Path, pages: Sequence[Page]) -> None:
    (page,), metadata = pages, metadata_of(pages[0])
    samples = np.ascontiguousarray(samples_of(page))
    data = memoryview(imagecodecs.png_encode(samples, level=4))
    chunks = [
        (name.encode("latin-1"), body)
        for name, found in metadata.of("PNG").items()
        for body, kind in found
        if kind in (None, _kind(samples)) and name != "iCCP"  # which is a damaged one
    ]
    if profile := metadata.icc_profile:
        chunks.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(profile)))
    if exif := exif_of(metadata):
        chunks.append((b"eXIf", exif))
    if metadata.xmp:
        chunks.insert(0, (b"iTXt", _XMP + metadata.xmp))
    if metadata.colour_space:
        chunks.append((b"cICP", bytes(metadata.colour_space) + _FULL_RGB))
    per_metre = [round(dpi / _INCH) for dpi in metadata.resolution or (0, 0)]
    if all(0 < n < 2**31 for n in per_metre):
        chunks.append((b"pHYs", struct.pack(">IIB", *per_metre, 1)))
    with path.open("wb") as stream:
        stream.write(data[:_HEADER_END])
        for name, body in chunks:
            checksum = zlib.crc32(name + body).to_bytes(4)
            stream.write(len(body).to_bytes(4) + name + body + checksum)
        stream.write(data[_HEADER_END:])
