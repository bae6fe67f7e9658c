"""The boxes of a HEIC or AVIF (ISO 23008-12), which the libraries show only in part."""

import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import replace

from .._metadata import Metadata, tags_of
from .._request import trailer_of

#: A box's type, and its content.
Box = tuple[bytes, bytes]
#: The number of the picture in a file from libavif.
_PICTURE = 1
#: The outermost boxes that hold the picture.
_PICTURE_BOXES = b"ftyp", b"meta", b"mdat", b"free", b"skip"
#: The properties that say how a picture is coded, or that a decoder has applied.
_CODING_PROPERTIES = b"ispe pixi hvcC av1C irot imir colr a1op a1lx lsel".split()


def _boxes(data: bytes) -> Iterator[Box]:
    return (box for box, _ in _boxes_and_ends(data))


def _boxes_and_ends(data: bytes) -> Iterator[tuple[Box, int]]:
    start = 0
    while start + 8 <= len(data):
        size, kind = struct.unpack_from(">I4s", data, start)
        header = 16 if size == 1 else 8
        size = int.from_bytes(data[start + 8 : start + 16]) if size == 1 else size
        size = max(size or len(data) - start, header)
        yield (kind, data[start + header : start + size]), start + size
        start += size


def _box(kind: bytes, content: bytes) -> bytes:
    return struct.pack(">I4s", len(content) + 8, kind) + content


def _meta(data: bytes) -> dict[bytes, bytes]:
    """Return the boxes in ``meta``, which follow its version and flags."""
    return dict(_boxes(dict(_boxes(data))[b"meta"][4:]))


def _other_items(meta: dict[bytes, bytes], kept: set[int]) -> list[str]:
    """Name the items that are not among ``kept``, a part of one, or a thumbnail."""
    table, links = meta.get(b"iref", bytes(4)), []
    for kind, link in _boxes(table[4:]):
        wide = 4 if table[0] else 2
        ends = (link[i : i + wide] for i in range(wide + 2, len(link), wide))
        links.append((kind, int.from_bytes(link[:wide]), {*map(int.from_bytes, ends)}))
    kept = kept | {item for kind, item, _ in links if kind == b"thmb"}
    kept = kept.union(
        *(to for kind, item, to in links if kind == b"dimg" and item in kept)
    )
    info, names = meta[b"iinf"], []
    for _, entry in _boxes(info[8 if info[0] else 6 :]):
        wide = 2 if entry[0] == 2 else 4
        number, kind = int.from_bytes(entry[4 : 4 + wide]), entry[6 + wide : 10 + wide]
        if kind in (b"uri ", b"mime") and b"rdf+xml" not in entry:
            names.append(
                entry[10 + wide :].strip(b"\0").decode("latin-1").replace("\0", " ")
            )
        elif number not in kept and kind not in (b"Exif", b"mime"):
            names.append("gain map, depth map or other pictures")
    return names


def with_boxes(metadata: Metadata, data: bytes) -> Metadata:
    """Add all that the boxes hold beside the picture, EXIF, XMP and the ICC profile."""
    meta, by_item = _meta(data), properties(data)
    primary = int.from_bytes(meta[b"pitm"][4:])
    alphas = {
        item
        for item, boxes in by_item.items()
        if any(k == b"auxC" and re.search(b"alpha|auxid:1", v) for k, v in boxes)
    }
    tags: dict[str, object] = dict.fromkeys(
        _other_items(meta, alphas | {primary}), True
    )
    space = None
    for kind, content in by_item[primary]:
        if kind == b"colr" and content.startswith(b"nclx"):
            primaries, transfer = numbers = struct.unpack_from(">HH", content, 4)
            space = None if primaries in (1, 2) and transfer in (2, 13) else numbers
        elif kind not in _CODING_PROPERTIES:
            tags[kind.decode("latin-1")] = content
    # Boxes after the last of the picture, such as a motion clip, can be appended again.
    end, later = 0, list[str]()
    for (kind, _), stop in _boxes_and_ends(data):
        if kind in _PICTURE_BOXES or kind == b"moov":
            tags |= dict.fromkeys(later + ["moov"] * (kind == b"moov"), True)
            end, later = stop, []
        else:
            later.append(kind.decode("latin-1"))
    trailer = trailer_of(data[end:])
    return replace(
        metadata, colour_space=space, trailer=trailer, tags=tags_of("HEIF", tags)
    )


def properties(data: bytes) -> dict[int, list[Box]]:
    """Return the properties of each item."""
    parts = dict(_boxes(_meta(data)[b"iprp"]))
    every, table, at, found = list(_boxes(parts[b"ipco"])), parts[b"ipma"], 8, {}
    wide, step = 4 if table[0] else 2, 2 if table[3] & 1 else 1
    while at < len(table):
        item, first = int.from_bytes(table[at : at + wide]), at + wide + 1
        at = first + step * table[first - 1]
        # The top bit says whether a property is essential, and they count from one.
        entries = (int.from_bytes(table[i : i + step]) for i in range(first, at, step))
        numbers = (entry % 2 ** (8 * step - 1) for entry in entries)
        found[item] = [every[n - 1] for n in numbers if n]
    return found


def with_metadata(data: bytes, more: Sequence[Box], items: Sequence[Box]) -> bytes:
    """Give a picture from libavif more properties, and items that describe it.

    An item is its entry from the type on, and its data.
    """
    top, meta = dict(_boxes(data)), _meta(data)
    parts = dict(_boxes(meta[b"iprp"]))
    known, table = len(list(_boxes(parts[b"ipco"]))), parts[b"ipma"]
    parts[b"ipco"] += b"".join(_box(*box) for box in more)
    added = bytes(range(known + 1, known + 1 + len(more)))
    parts[b"ipma"] = table[:10] + bytes([table[10] + len(more)]) + added + table[11:]
    meta[b"iprp"] = b"".join(_box(*box) for box in parts.items())

    # libavif gives each item one extent: its number, two counts, offset and length.
    places, end = list(struct.iter_unpack(">HHHII", meta[b"iloc"][8:])), len(data)
    for number, (entry, content) in enumerate(items, len(places) + 1):
        places.append((number, 0, 1, end, len(content)))
        end += len(content)
        meta[b"iinf"] += _box(b"infe", struct.pack(">B3xHH", 2, number, 0) + entry)
        link = _box(b"cdsc", struct.pack(">HHH", number, 1, _PICTURE))
        meta[b"iref"] = meta.get(b"iref", bytes(4)) + link
    count = len(places).to_bytes(2)
    meta[b"iinf"] = bytes(4) + count + meta[b"iinf"][6:]

    def content_of_meta(shift: int) -> bytes:
        rows = (
            struct.pack(">HHHII", *place[:3], place[3] + shift, place[4])
            for place in places
        )
        meta[b"iloc"] = meta[b"iloc"][:6] + count + b"".join(rows)
        return bytes(4) + b"".join(_box(*box) for box in meta.items())

    top[b"meta"] = content_of_meta(len(content_of_meta(0)) - len(top[b"meta"]))
    top[b"mdat"] += b"".join(content for _, content in items)
    return b"".join(_box(*box) for box in top.items())
