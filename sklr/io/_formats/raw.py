"""Recognising camera raw files, most of which pass for a TIFF of their preview."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import tifffile

if TYPE_CHECKING:
    from tifffile import TiffPage

_SUFFIXES = (
    "3fr ari arw cr2 cr3 crw dcr dng erf fff gpr iiq k25 kdc mef mos mrw nef nrw orf "
    "pef raf rw2 rwl sr2 srf srw x3f"
)
_SIGNATURE = (
    rb"II\*\0....(CR\x02|IIII)|IIR[OS]|MMOR|IIU\0|FUJIFILMCCD|....ftypcrx |FOVb|\0MRM"
    rb"|II\x1a\0\0\0HEAPCCDR"
)
#: The colour filter pattern in its two forms, DNG's version, and DNG's private data.
_TAGS = 33422, 41730, 50706, 50740
#: Photometric interpretations: a colour filter array, and linear raw.
_SENSOR = 32803, 34892
#: The makers' own compressions.
_PACKINGS = 32767, 32769, 32770, 32772, 34316, 34713, 65000, 65535


def _directories(pages: Iterable["TiffPage"], depth: int = 3) -> Iterator["TiffPage"]:
    for page in pages:
        yield page.aspage()
        if depth and page.subifds:
            yield from _directories(page.pages, depth - 1)


def _shows_sensor(page: "TiffPage") -> bool:
    eer = page.compression == 65000 and page.is_eer  # electron counts share the number
    packed = page.compression in _PACKINGS and not eer
    return packed or page.photometric in _SENSOR or any(t in page.tags for t in _TAGS)


def is_camera_raw(path: Path) -> bool:
    """Tell a raw file by its content, or by its suffix if it is laid out as a TIFF."""
    if path.is_dir():
        return False
    with path.open("rb") as stream:
        start = stream.read(132)
        if start[128:] == b"DICM":  # whose preamble may be a TIFF's header
            return False
        if re.match(_SIGNATURE, start, re.DOTALL):
            return True
        if not start.startswith((b"II", b"MM")):
            return False
        if path.suffix.lower()[1:] in _SUFFIXES.split():
            return True
        stream.seek(0)
        try:
            with tifffile.TiffFile(stream) as file:
                return any(map(_shows_sensor, _directories(file.pages[:4])))
        except Exception:  # the reader proper explains what is wrong with the file
            return False
