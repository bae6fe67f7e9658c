"""The parts of a TIFF that tifffile does not write, and those that it does not read.

A *directory* is a count, a list of entries, and the offset of the next directory. An
entry is a tag's code, type and count, and then its value or the offset of that.
"""

import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from tifffile import TIFF, TiffFile, TiffFormat, TiffPage, TiffTag

#: The tags that point to a directory with no pixels.
POINTERS = {
    34665: "EXIF directory",
    34853: "GPS directory",
    40965: "interoperability directory",
}
#: tifffile drops those, and a second description. So it writes these codes for them.
STAND_INS = {270: 65532, 34665: 65533, 34853: 65534, 40965: 65535}
#: TIFF's type for 32-bit integers, and BigTIFF's for 64, by their size.
_OFFSET_TYPES = {4: 4, 8: 16}
#: Up to this many stray bytes in a row are padding, or a length before a tile.
_MAX_PADDING = 16

#: Where some bytes start and end.
Span = tuple[int, int]


class Value(NamedTuple):
    """A tag's type, its count, and its bytes in little-endian order."""

    kind: int
    length: int
    data: bytes


Directory = dict[int, "Value | Directory"]


def _swapped(data: bytes, kind: int, layout: TiffFormat) -> bytes:
    """Go between little-endian bytes and the file's order."""
    unit = struct.calcsize(TIFF.DATA_FORMATS[kind][-1])
    numbers = np.frombuffer(data, f"u{unit}")
    return data if layout.byteorder == "<" else numbers.byteswap().tobytes()


def _entries(stream: BinaryIO, layout: TiffFormat, offset: int) -> list[bytes]:
    stream.seek(offset)
    (count,) = struct.unpack(layout.tagnoformat, stream.read(layout.tagnosize))
    if count >= 2**16:
        raise ValueError("a directory is damaged")
    return [stream.read(layout.tagsize) for _ in range(count)]


def _directory_span(layout: TiffFormat, offset: int, count: int) -> Span:
    size = layout.tagnosize + count * layout.tagsize + layout.offsetsize
    return offset, offset + size


def _follow(file: TiffFile, entry: bytes, spans: list[Span]) -> Value | Directory:
    """Read what an entry holds or points to, and add to ``spans`` where that lies."""
    layout, stream = file.tiff, file.filehandle
    code, kind = struct.unpack(layout.tagformat1, entry[:4])
    count, field = struct.unpack(layout.tagformat2, entry[4:])
    size = count * struct.calcsize(TIFF.DATA_FORMATS[kind])
    if size > layout.offsetsize:
        (offset,) = struct.unpack(layout.offsetformat, field)
        spans.append((offset, offset + size))
        stream.seek(offset)
        field = stream.read(min(size, stream.size))
    value = Value(kind, count, _swapped(field[:size], kind, layout))
    if len(value.data) < size:
        raise ValueError("a tag is cut off")
    if code not in POINTERS:
        return value
    offset = int.from_bytes(value.data, "little")
    entries = _entries(stream, layout, offset)
    spans.append(_directory_span(layout, offset, len(entries)))
    return {_code(each, layout): _follow(file, each, spans) for each in entries}


def _code(entry: bytes, layout: TiffFormat) -> int:
    return struct.unpack(layout.tagformat1, entry[:4])[0]


def directory_of(tag: TiffTag, spans: list[Span] | None = None) -> Directory | bool:
    """Return the directory that a tag points to, or just True if it is damaged."""
    file = tag.parent
    file.filehandle.seek(tag.offset)
    entry = file.filehandle.read(file.tiff.tagsize)
    try:
        found = _follow(file, entry, [] if spans is None else spans)
    except (struct.error, KeyError, ValueError, OverflowError, OSError, RecursionError):
        return True
    return found if isinstance(found, dict) else True


def _spans(file: TiffFile, page: TiffPage) -> Iterator[Span]:
    """Yield all that a page refers to."""
    count = len(_entries(file.filehandle, file.tiff, page.offset))
    yield _directory_span(file.tiff, page.offset, count)
    for start, size in zip(page.dataoffsets, page.databytecounts, strict=False):
        yield start, start + size
    for tag in page.tags:
        if tag.code in POINTERS:
            directory_of(tag, spans := list[Span]())
            yield from spans
        else:
            yield tag.valueoffset, tag.valueoffset + tag.valuebytecount


def unreferenced(file: TiffFile, pages: list[TiffPage]) -> tuple[bool, bytes | None]:
    """Tell whether stray bytes lie between the pages' parts, and return those after."""

    def between(start: int, end: int) -> bytes | None:
        file.filehandle.seek(start)
        data = file.filehandle.read(end - start) if end > start else b""
        return data if len(data.strip(b"\0 ")) > _MAX_PADDING else None

    reached, has_stray = 2 * file.tiff.offsetsize, False  # after the file's header
    for start, end in sorted(span for page in pages for span in _spans(file, page)):
        has_stray |= start - reached > _MAX_PADDING and bool(between(reached, start))
        reached = min(max(reached, end), file.filehandle.size)
    return has_stray, between(reached, file.filehandle.size)


def _append(stream: BinaryIO, data: bytes) -> int:
    """Write at the end of the file, on a word's boundary, and return the offset."""
    end = stream.seek(0, 2)
    stream.write(bytes(end % 2) + data)
    return end + end % 2


def _entry_for(
    stream: BinaryIO, layout: TiffFormat, code: int, value: Value | Directory
) -> bytes:
    """Return an entry, and append to the file what it points to."""
    if isinstance(value, dict):
        entries = [_entry_for(stream, layout, c, value[c]) for c in sorted(value)]
        count = struct.pack(layout.tagnoformat, len(entries))
        offset = _append(stream, b"".join([count, *entries, bytes(layout.offsetsize)]))
        size = layout.offsetsize
        value = Value(_OFFSET_TYPES[size], 1, offset.to_bytes(size, "little"))
    field = _swapped(value.data, value.kind, layout)
    if len(field) > layout.offsetsize:
        field = struct.pack(layout.offsetformat, _append(stream, field))
    start = struct.pack(layout.tagformat1, code, value.kind)
    return start + struct.pack(layout.tagformat2, value.length, field)


def complete(path: Path, directories: Sequence[Directory]) -> None:
    """Put the real tags for the `STAND_INS`, given the directories of each page."""
    with TiffFile(path) as file:
        layout, offsets = file.tiff, [page.offset for page in file.pages]
    real_codes = {stand_in: code for code, stand_in in STAND_INS.items()}
    with path.open("r+b") as stream:
        for offset, pointed_to in zip(offsets, directories, strict=True):
            entries = _entries(stream, layout, offset)
            for i, entry in enumerate(entries):
                code = real_codes.get(_code(entry, layout))
                if code in pointed_to:
                    entries[i] = _entry_for(stream, layout, code, pointed_to[code])
                elif code:
                    entries[i] = struct.pack(layout.byteorder + "H", code) + entry[2:]
            stream.seek(offset + layout.tagnosize)
            stream.writelines(sorted(entries, key=lambda each: _code(each, layout)))
