"""JPEG. Pillow has the pixels, and the segments around them are ours."""

import io
import re
import struct
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np
from PIL import Image
from PIL.JpegImagePlugin import JpegImageFile

from ._exif import HEADER, directory_entries, exif_tags, take_exif
from ._picture import Page, page_of
from ._stored import TRAILER, check_size, remember_encoded

_MODES = {"L": "grey", "RGB": "rgb", "CMYK": "cmyk"}
_NAMES = {"ICC profile": "icc_profile", "XMP": "xmp", "resolution": "dpi"}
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


def read(stream: BinaryIO, max_pixels: float | None) -> list[Page]:
    # Not `Image.open`, whose own limit on pixels is a setting of the whole process.
    image = JpegImageFile(stream)
    check_size(image.width * image.height, max_pixels)
    samples, info = np.asarray(image), image.info
    tags = {ours: info[name] for ours, name in _NAMES.items() if info.get(name)}
    if info.get("jfif_unit") not in (1, 2):  # Pillow took it from EXIF, or guessed
        tags.pop("resolution", None)
    tags |= exif_tags(info.get("exif"))
    stream.seek(0)
    data = stream.read()
    places = list(_segments(data))
    for segment in (data[place] for place in places):
        if segment[1] >= 0xE0 and not re.match(_KNOWN, segment[1:], re.DOTALL):
            name = _SEGMENT_NAMES.get(segment[1], f"APP{segment[1] - 0xE0}")
            tags[f"JPEG {name}"] = tags.get(f"JPEG {name}", b"") + segment
    if data[places[-1]] == b"\xff\xd9" and data[places[-1].stop :].strip(b"\0"):
        tags[TRAILER] = data[places[-1].stop :]
        if start := _index_of_pictures(data):
            tags["JPEG index"] = places[-1].stop - start
    page = page_of(samples, _MODES[image.mode], _tags=tags)
    remember_encoded(page, data[: places[-1].stop])
    return [page]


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


def write(
    stream: BinaryIO, pages: Sequence[Page], page_tags: Sequence[dict[str, Any]]
) -> None:
    """Write a page, taking from its tags all that is written."""
    (page,), (tags,) = pages, page_tags
    samples = np.ascontiguousarray(page.pixels)
    if page.mode == "cmyk":
        image = Image.frombytes("CMYK", samples.shape[1::-1], samples.tobytes())
    else:
        image = Image.fromarray(samples)
    for name in ("EXIF", "XMP"):
        if len(tags.get(name, b"")) > _SEGMENT:
            tags[f"oversized {name}"] = tags.pop(name)
    names = dict(_NAMES)
    if not all(1 <= dpi < 2**16 for dpi in tags.get("resolution", ())):
        del names["resolution"]
    options = {name: tags.pop(ours) for ours, name in names.items() if ours in tags}
    if exif := take_exif(tags):
        options["exif"] = HEADER + exif
    distance = tags.pop("JPEG index", None)
    extra = b"".join(tags.pop(name) for name in list(tags) if name.startswith("JPEG "))
    options |= {"quality": 95, "subsampling": 0, "extra": extra}
    image.save(file := io.BytesIO(), "JPEG", **options)
    data = bytearray(file.getvalue())
    with suppress(struct.error):  # a damaged directory is copied as it is
        if distance:
            _renew_index(data, distance)
    stream.write(data)
