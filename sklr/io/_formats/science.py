"""Telling a FITS file's science images from its errors, flags and calibrations.

The other extensions may have any name, so it is the science images that are known by
theirs. What is not known is copied.
"""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from astropy.io.fits import ImageHDU

#: A name made only of these words and of numbers: SCI, CHIP1.INT1, Segment10, S29.
_SCIENCE = (
    r"((SCI(ENCE)?|COMPRESSED|IMAGE|IMG?|DATA|FLUX|SIGNAL|INT(ENSITY)?|CCD|CHIP|AMP"
    r"|DET(ECTOR)?|EXT(ENSION)?|RED|GREEN|BLUE|(SEGMENT|[A-Z]?)\d+)[^A-Z\d]*)+"
)
#: The first image of a file is its subject, whatever its name, unless it has these.
_AUXILIARY_NAMES = r"DQ|MASK|FLAG|QUAL|BPM|BAD|ERR|SIGMA|UNCERT|VAR|WHT|WEIGHT|^SEG"
#: An extension that has no name, and no more values than this, holds flags or classes.
_MAX_FLAG_VALUES = 16


def _name(hdu: "ImageHDU") -> str:
    """Return what an HDU says that it holds: by ESO's or Rubin's card, or its name."""
    cards = (hdu.header.get(card) for card in ("HDUCLAS2", "EXTTYPE", "EXTNAME"))
    name = str(next(filter(None, cards), "")).strip().upper()
    return "" if name in ("PRIMARY", "COMPRESSED_IMAGE") else name


def _is_known(name: str) -> bool:
    return bool(re.fullmatch(_SCIENCE, re.sub(r"\d+", "0", name)))


def science_images(images: dict[int, "ImageHDU"]) -> list[int]:
    """Choose among a file's image HDUs, which are given by their numbers."""
    names = {number: _name(hdu) for number, hdu in images.items()}
    known = [number for number, name in names.items() if _is_known(name)]
    first = min(names)
    if re.search(_AUXILIARY_NAMES, names[first]) or (
        known and first > 0 and names[first]
    ):
        return known
    if known:
        return sorted({first, *known})
    # The others of its series, such as NGC2 after NGC1, or more with no name.
    stems = {number: re.sub(r"\d+", "", name) for number, name in names.items()}
    series = [i for i in names if i > first and stems[i] == stems[first]]
    return [first] + [
        i for i in series if len(np.unique(images[i].data)) > _MAX_FLAG_VALUES
    ]


def named_images(images: dict[int, "ImageHDU"], wanted: Sequence[str]) -> list[int]:
    """Return the numbers of the HDUs that the user has given by name or number."""
    keys = {i: (str(i), hdu.name.upper()) for i, hdu in images.items()}
    for key in wanted:
        if not any(key.upper() in names for names in keys.values()):
            raise ValueError(f"it has no image HDU {key}, only {listed(images)}")
    return [
        i for i, names in keys.items() if any(key.upper() in names for key in wanted)
    ]


def listed(images: dict[int, "ImageHDU"]) -> str:
    """Name some HDUs for a message."""
    return ", ".join(f"{i} {hdu.name}".strip() for i, hdu in images.items())
