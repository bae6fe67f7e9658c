"""JPEG. Pillow has the pixels, and the segments around them are ours."""

import io
import re
import struct
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np
from PIL import Image
from PIL.JpegImagePlugin import JpegImageFile

from .._metadata import tags_of
from .._page import Page, metadata_of, page_of, storage_of, with_storage
from .._request import Request, trailer_of
from .exif import directory_entries, pillow_metadata, pillow_options

_MODES = {"L": "grey", "RGB": "rgb", "CMYK": "cmyk"}
#: Segments that Pillow reads and writes itself.
_KNOWN = (
    rb"\xe0..JFIF\0|\xe1..(Exif\0|http://ns.adobe.com/xap/1.0/\0)|\xe2..ICC_PROFILE"
    rb"|\xee..Adobe"
)
_SEGMENT_NAMES = {0xFE: "comment", 0xED: "APP13 (IPTC)"}
#: The entry of a multi-picture directory that lists the pictures.
_PICTURES = 0xB002
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")
#: The most that fits in one segment.
_SEGMENT = 65500


def _segments(data: bytes) -> Iterator[slice]:
    """Yield where each segment lies, up to and with the marker of the picture's end."""
    end = 2
    while found := _MARKER.search(data, end):
        last = found[0] == b"\xff\xd9"
        end = found.end()
        end += 0 if last else int.from_bytes(data[end : end + 2])
        yield slice(found.start(), end)
        if last:
            return


def _index_of_pictures(data: bytes) -> int | None:
    """Return where the directory of a multi-picture file starts."""
    places = (s.start for s in _segments(data) if data[s.start + 1] == 0xE2)
    return next((p + 8 for p in places if data[p + 4 : p + 8] == b"MPF\0"), None)


class _Index(NamedTuple):
    """The segment that lists a multi-picture file's pictures, which moves with them."""

    segment: bytes
    #: From its directory to the end of the first picture.
    distance: int


def read(path: Path, request: Request) -> list[Page]:
    data = path.read_bytes()
    # Not `Image.open`, whose own limit on pixels is a setting of the whole process.
    image = JpegImageFile(io.BytesIO(data))
    request.check_size(image.width * image.height)
    samples, info, places = np.asarray(image), image.info, list(_segments(data))
    end, start, index = places[-1].stop, _index_of_pictures(data), None
    trailer = trailer_of(data[end:]) if data[places[-1]] == b"\xff\xd9" else None
    tags: dict[str, object] = {}
    seen = set()
    for place in places:
        segment = data[place]
        known = re.match(_KNOWN, segment[1:], re.DOTALL)
        if start == place.start + 8 and trailer:
            tags["index of pictures"], index = True, _Index(segment, end - start)
        elif known and known[1] and known[1] in seen:  # Pillow takes only one
            tags["second EXIF or XMP"] = True
        elif known:
            seen.add(known[1])
        elif segment[1] >= 0xE0:
            name = _SEGMENT_NAMES.get(segment[1], f"APP{segment[1] - 0xE0}")
            tags[name] = cast(bytes, tags.get(name, b"")) + segment
    if info.get("jfif_unit") == 0 and len(set(info["jfif_density"])) > 1:
        tags["shape of the pixels"] = True
    metadata = replace(
        pillow_metadata(info),
        # Otherwise Pillow has taken it from EXIF, or has guessed.
        resolution=info.get("dpi") if info.get("jfif_unit") in (1, 2) else None,
        trailer=trailer,
        tags=tags_of("JPEG", tags),
    )
    return [with_storage(page_of(samples, metadata, _MODES[image.mode]), layout=index)]


def _renew_index(data: bytearray, old_distance: int) -> None:
    """Point the directory at the pictures that follow, such as a phone's gain map."""
    start = _index_of_pictures(bytes(data)) or 0
    order = "<" if data[start : start + 2] == b"II" else ">"
    for entry in directory_entries(data, start):
        code, _, length, offset = struct.unpack_from(order + "HHII", data, entry)
        if code != _PICTURES:
            continue
        for at in range(start + offset, start + offset + length, 16):
            size, place = struct.unpack_from(order + "II", data, at + 4)
            moved = place + len(data) - start - old_distance
            new = (size, moved) if place else (len(data), 0)
            struct.pack_into(order + "II", data, at + 4, *new)


def write(path: Path, pages: Sequence[Page]) -> None:
    (page,), metadata = pages, metadata_of(pages[0])
    samples, index = np.ascontiguousarray(page.pixels), storage_of(page).layout
    if page.mode == "cmyk":
        image = Image.frombytes("CMYK", samples.shape[1::-1], samples.tobytes())
    else:
        image = Image.fromarray(samples)
    options: dict[str, Any] = {
        name: data
        for name, data in pillow_options(metadata).items()
        if len(data) <= _SEGMENT or name == "icc_profile"  # which may span several
    }
    if metadata.resolution and all(1 <= dpi < 2**16 for dpi in metadata.resolution):
        options["dpi"] = metadata.resolution
    extra = b"".join(s for s in metadata.of("JPEG").values() if isinstance(s, bytes))
    extra += index.segment if isinstance(index, _Index) else b""
    file = io.BytesIO()
    image.save(file, "JPEG", quality=95, subsampling=0, extra=extra, **options)
    data = bytearray(file.getvalue())
    with suppress(struct.error):  # a damaged directory is copied as it is
        if isinstance(index, _Index):
            _renew_index(data, index.distance)
    path.write_bytes(data)
