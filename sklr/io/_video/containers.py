"""Recognising a video file, and opening it so that nothing else is ever opened."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ..._support.extras import import_extra

if TYPE_CHECKING:
    import av


class Container(NamedTuple):
    """FFmpeg's names for reading and writing a kind of file, and its first bytes."""

    demuxer: str
    muxer: str
    signature: bytes
    #: Whether each frame has a time of its own.
    timed: bool = True


_ISO = rb"....(ftyp|moov|mdat|wide|free)"
#: By suffix.
CONTAINERS = {
    ".mp4": Container("mov", "mp4", _ISO),
    ".m4v": Container("mov", "mp4", _ISO),
    ".mov": Container("mov", "mov", _ISO),
    ".mkv": Container("matroska", "matroska", rb"\x1a\x45\xdf\xa3"),
    ".webm": Container("matroska", "webm", rb"\x1a\x45\xdf\xa3"),
    ".avi": Container("avi", "avi", rb"RIFF....AVI ", timed=False),
    ".y4m": Container("yuv4mpegpipe", "yuv4mpegpipe", rb"YUV4MPEG2 ", timed=False),
}
#: Still pictures and camera raw files that are laid out as an MP4 is.
_STILL = rb"....ftyp(hei[cxms]|mif1|msf1|avi[fs]|crx )"


def import_av() -> Any:
    return import_extra("av", "video", "Video")


def container_of(path: Path) -> Container | None:
    """Tell a video file by its first bytes. Its suffix chooses among relatives."""
    if not path.is_file():
        return None
    with path.open("rb") as stream:
        start = stream.read(16)
    kinds = [CONTAINERS.get(path.suffix.lower()), *CONTAINERS.values()]
    found = (k for k in kinds if k and re.match(k.signature, start, re.DOTALL))
    return None if re.match(_STILL, start, re.DOTALL) else next(found, None)


def outer_parts(path: Path, demuxer: str) -> list[tuple[bytes, int]]:
    """Return the name and the end of each of a file's outermost parts."""
    parts, end, size = [], 0, path.stat().st_size
    with path.open("rb") as stream:
        while end + 8 <= size:
            stream.seek(end)
            head, length = stream.read(16), 0
            name = head[4:8] if demuxer == "mov" else head[:4]
            if demuxer == "avi" and name == b"RIFF":
                length = 8 + int.from_bytes(head[4:8], "little")
            elif demuxer == "mov" and name.isalnum():
                length = int.from_bytes(head[:4]) or size - end
                length = int.from_bytes(head[8:]) if length == 1 else length
            elif demuxer == "matroska" and name in (b"\x1aE\xdf\xa3", b"\x18S\x80g"):
                width = 9 - head[4].bit_length()  # the first set bit ends the width
                most = 2 ** (7 * width) - 1  # which stands for an unknown size
                length = int.from_bytes(head[4 : 4 + width]) & most
                length = size - end if length == most else length + 4 + width
            if not length:
                break
            parts.append((name, end := end + length))
    return parts


@contextmanager
def opened(path: Path) -> Iterator["av.container.InputContainer"]:
    """Open a local video. What goes wrong in reading it becomes a ValueError."""
    av = import_av()
    with path.open("rb") as stream:
        if (kind := container_of(path)) is None:
            raise ValueError(
                f"Cannot read {path}: it is not an MP4, MOV, MKV, AVI or Y4M video."
            )
        # FFmpeg would read on, as far as there is anything.
        if any(end > path.stat().st_size for _, end in outer_parts(path, kind.demuxer)):
            raise ValueError(f"Cannot read {path}: it is cut off.")
        # With the format named, no playlist is taken; with no protocol, no link works.
        options = {"protocol_whitelist": "none"}
        with reading(path):
            file = av.open(
                stream,
                "r",
                kind.demuxer,
                container_options=options,
                metadata_errors="replace",
            )
        with file:
            yield file


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Blame the file for FFmpeg's errors."""
    try:
        yield
    except import_av().FFmpegError as error:
        cause = f"it is damaged or cut off ({error.strerror})"
        raise ValueError(f"Cannot read {path}: {cause}.") from error
