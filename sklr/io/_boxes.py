"""The boxes of an AVIF (ISO 23008-12) that no library here reads or writes deeply."""

import struct
from collections.abc import Iterator, Sequence

#: A box's type, and its content.
Box = tuple[bytes, bytes]
#: The number of the picture in a file from libavif.
_PICTURE = 1


def _boxes(data: bytes) -> Iterator[Box]:
    start = 0
    while start + 8 <= len(data):
        size, kind = struct.unpack_from(">I4s", data, start)
        header = 16 if size == 1 else 8
        size = int.from_bytes(data[start + 8 : start + 16]) if size == 1 else size
        size = max(size or len(data) - start, header)
        yield kind, data[start + header : start + size]
        start += size


def _box(kind: bytes, content: bytes) -> bytes:
    return struct.pack(">I4s", len(content) + 8, kind) + content


def _meta(data: bytes) -> dict[bytes, bytes]:
    """Return the boxes in ``meta``, which follow its version and flags."""
    return dict(_boxes(dict(_boxes(data))[b"meta"][4:]))


def item_types(data: bytes) -> list[bytes]:
    """Return the types of the items: ``av01``, ``Exif``, ``tmap`` for a gain map."""
    info = _meta(data)[b"iinf"]
    entries = _boxes(info[8 if info[0] else 6 :])
    return [entry[8:12] if entry[0] == 2 else entry[10:14] for _, entry in entries]


def properties(data: bytes) -> tuple[list[Box], list[Box]]:
    """Return the properties of the primary picture, and those of all the items."""
    meta = _meta(data)
    parts, primary = dict(_boxes(meta[b"iprp"])), int.from_bytes(meta[b"pitm"][4:])
    every, table, at = list(_boxes(parts[b"ipco"])), parts[b"ipma"], 8
    wide, step = 4 if table[0] else 2, 2 if table[3] & 1 else 1
    while int.from_bytes(table[at : at + wide]) != primary:
        at += wide + 1 + step * table[at + wide]
    first = at + wide + 1
    places = range(first, first + step * table[at + wide], step)
    # The top bit says whether a property is essential, and they count from one.
    numbers = (
        int.from_bytes(table[i : i + step]) % 2 ** (8 * step - 1) for i in places
    )
    return [every[n - 1] for n in numbers if n], every


def with_metadata(data: bytes, more: Sequence[Box], items: Sequence[Box]) -> bytes:
    """Give a picture from libavif more properties, and items that describe it.

    An item is its entry from the type on, and its data.
    """
    top, meta = dict(_boxes(data)), _meta(data)
    parts = dict(_boxes(meta[b"iprp"]))
    known, table = len(list(_boxes(parts[b"ipco"]))), parts[b"ipma"]
    parts[b"ipco"] += b"".join(_box(*own) for own in more)
    added = bytes(range(known + 1, known + 1 + len(more)))
    parts[b"ipma"] = table[:10] + bytes([table[10] + len(more)]) + added + table[11:]
    meta[b"iprp"] = b"".join(_box(*own) for own in parts.items())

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
            struct.pack(">HHHII", *own[:3], own[3] + shift, own[4]) for own in places
        )
        meta[b"iloc"] = meta[b"iloc"][:6] + count + b"".join(rows)
        return bytes(4) + b"".join(_box(*own) for own in meta.items())

    top[b"meta"] = content_of_meta(len(content_of_meta(0)) - len(top[b"meta"]))
    top[b"mdat"] += b"".join(content for _, content in items)
    return b"".join(_box(*own) for own in top.items())
