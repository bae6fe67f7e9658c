"""A TIFF page's tags. All are copied, bar those that say where or how bytes lie."""

import json
import re
from typing import Any

import numpy as np
from tifffile import TIFF

from ._stored import SUB_IMAGES

#: Size, samples, strips and tiles; the codecs' own; and those that tifffile takes as
#: options: the kind of page, the description and the resolution.
_STORAGE = {
    *(256, 257, 258, 259, 262, 266, 273, 277, 278, 279, 284, 288, 289, 317),
    *(322, 323, 324, 325, 338, 339, 32997, 32998),
    *(292, 293, 347, *range(512, 522), *range(529, 533), 50674),
    *(254, 282, 283, 296),
}
#: Tags that lead to other parts of the file, and so cannot be copied.
_LINKS = {
    330: SUB_IMAGES,
    34665: "EXIF directory",
    34853: "GPS directory",
    **dict.fromkeys((400, 33560, 33628, 33629, 33630, 33631, 34412, 37706, 40965), ""),
}
_DIRECTORY_TYPES = 13, 18
#: The least and greatest values, and the colour table.
_OF_DTYPE = 280, 281, 340, 341, 320
_UNITS_PER_INCH = {2: 1.0, 3: 2.54}
_NODATA = 42113
#: The description of one of several files that make one image, and that file's name.
OME_SET = "OME set"


def _raw(tag: Any) -> bytes:
    handle = tag.parent.filehandle
    handle.seek(tag.valueoffset)
    return handle.read(tag.valuebytecount)


def _entry(tag: Any) -> tuple[Any, ...]:
    """Return a tag as tifffile takes it, whatever the byte order."""
    value: Any = _raw(tag)
    if (kind := TIFF.DATA_FORMATS[tag.dtype][-1]) not in "sB":
        value = np.frombuffer(value, tag.parent.byteorder + kind).tolist()
    return tag.code, int(tag.dtype), tag.count, value, False


def has_links(page: Any) -> bool:
    """Tell whether a page refers to parts of the file that we do not follow."""
    return any(t.code in _LINKS or t.dtype in _DIRECTORY_TYPES for t in page.tags)


def read_tags(page: Any, storage: dict[str, Any]) -> dict[str, Any]:
    """Return the metadata, and add to ``storage`` that which tifffile writes itself."""
    tags: dict[str, Any] = {}
    for tag in page.tags:
        name = f"TIFF tag {tag.name}"
        if tag.code in _LINKS or tag.dtype in _DIRECTORY_TYPES:
            tags[_LINKS.get(tag.code) or name] = True
        elif tag.code == 34675:
            tags["ICC profile"] = _raw(tag)
        elif tag.code == 700:
            tags["XMP"] = _raw(tag).rstrip(b"\0")
        elif tag.code == 274:
            tags |= {"orientation": int(tag.value)} if tag.value in range(2, 9) else {}
        elif tag.code == 270 and "description" not in storage:
            storage["description"] = _raw(tag).rstrip(b"\0")
            if not page.is_shaped or _has_more_than_shape(page):
                tags["description"] = True
        elif tag.code == 305 and tag.value == "tifffile.py":
            continue
        elif tag.code not in _STORAGE and tag.count:
            tags.setdefault(name, []).append(_entry(tag))
    ratios = [page.tags.valueof(code, (0, 0)) for code in (282, 283)]
    if np.shape(ratios) == (2, 2) and np.all(ratios):
        storage["resolution"], storage["resolutionunit"] = ratios, page.resolutionunit
        if per_inch := _UNITS_PER_INCH.get(page.resolutionunit):
            tags["resolution"] = tuple(a / b * per_inch for a, b in ratios)
    return tags


def _has_more_than_shape(page: Any) -> bool:
    try:
        return bool(set(json.loads(page.description)) - {"shape", "truncated"})
    except ValueError:
        return False


def nodata_of(page: Any) -> Any:
    """Return the value that marks a missing pixel, if the dtype has it."""
    try:
        value = float(str(page.tags.valueof(_NODATA)).replace(",", "."))
    except ValueError:
        return None
    if page.dtype.kind != "f":
        return int(value) if value.is_integer() else None
    top = float(np.finfo(page.dtype).max)  # which is often written with few digits
    near_top = abs(value) > 0.99999 * top
    return page.dtype.type(np.sign(value) * top if near_top else value)


def lone_ome(xml: bytes) -> bytes | None:
    """Return OME-XML that names no file, or None if it is one of a set of files."""
    files = set(re.findall(rb"<(?:\w+:)?UUID\b([^>]*)>", xml))
    if len(files) > 1 or b"BinaryOnly" in xml:
        return None
    return re.sub(rb"(?s)<((?:\w+:)?UUID)\b[^>]*?(/>|>.*?</\1>)", b"", xml)


def take_tags(tags: dict[str, Any], options: dict[str, Any], dtype: np.dtype) -> None:
    """Move all that a TIFF can hold from ``tags`` to the options of a page."""
    retyped, extras = options.pop("retyped", False), []
    nodata = options.pop("nodata", None)
    for name in [name for name in tags if name.startswith("TIFF tag ")]:
        if tags[name] is not True and not (retyped and tags[name][0][0] in _OF_DTYPE):
            extras += tags.pop(name)
    for entry in extras[:]:
        if entry[0] == _NODATA and retyped and nodata is not None:
            extras[extras.index(entry)] = _NODATA, "s", 0, repr(float(nodata)), False
        if entry[0] == 320 and options["photometric"] == 3:
            options["colormap"] = np.array(entry[3], "u2").reshape(3, -1)
            extras.remove(entry)
    if "orientation" in tags:
        extras.append((274, "H", 1, tags.pop("orientation"), False))
    if xmp := tags.pop("XMP", None):
        extras.append((700, "B", len(xmp), xmp, False))
    if "resolution" in tags:
        options.setdefault("resolution", tags.pop("resolution"))
        options.setdefault("resolutionunit", 2)
    if retyped and b"<OME" in (xml := options.get("description", b"")):
        kind = b"float" if dtype.itemsize == 4 else b"double"
        xml = re.sub(rb'(<(?:\w+:)?Pixels\b[^>]*?\bType=")\w+', rb"\1" + kind, xml)
        options["description"] = re.sub(rb'\sSignificantBits="\d+"', b"", xml)
    tags.pop("description", None)
    options |= {"extratags": extras, "iccprofile": tags.pop("ICC profile", None)}
