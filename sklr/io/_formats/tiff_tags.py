"""A TIFF page's tags. All are copied, bar those that say where or how bytes lie."""

import json
import re
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from tifffile import TIFF

from .._metadata import Metadata, tags_of
from .._page import Page, metadata_of, storage_of
from .tiff_directories import POINTERS, STAND_INS, Directory, directory_of

if TYPE_CHECKING:
    from tifffile import TiffPage, TiffTag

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
    330: "sub-images",
    **dict.fromkeys((400, 33560, 33628, 33629, 33630, 33631, 34412, 37706), ""),
}
_DIRECTORY_TYPES = 13, 18
#: The least and greatest values, and the colour table.
_DTYPE_TAGS = 280, 281, 340, 341, 320
_UNITS_PER_INCH = {2: 1.0, 3: 2.54}
_NODATA = 42113


class Layout(NamedTuple):
    """How a TIFF has stored a page."""

    byte_order: Literal["<", ">"] | None
    #: Arguments of `tifffile.TiffWriter.write`.
    options: dict[str, Any]
    #: The name of the file, if it is one of several that make one OME image.
    name_in_set: str | None = None


def _raw(tag: "TiffTag") -> bytes:
    handle = tag.parent.filehandle
    handle.seek(tag.valueoffset)
    return handle.read(tag.valuebytecount)


def _entry(tag: "TiffTag") -> tuple[object, ...]:
    """Return a tag as tifffile takes it, whatever the byte order."""
    value, kind = _raw(tag), TIFF.DATA_FORMATS[tag.dtype][-1]
    if kind == "s":  # tifffile ends and counts it
        return tag.code, int(tag.dtype), 0, value.rstrip(b"\0"), False
    if kind != "B":
        value = np.frombuffer(value, tag.parent.byteorder + kind).tolist()
    return tag.code, int(tag.dtype), tag.count, value, False


def has_links(page: "TiffPage") -> bool:
    """Tell whether a page refers to parts of the file that we do not follow."""
    return any(_is_link(tag) and tag.code not in POINTERS for tag in page.tags)


def _is_link(tag: "TiffTag") -> bool:
    return tag.code in _LINKS or tag.code in POINTERS or tag.dtype in _DIRECTORY_TYPES


def read_tags(page: "TiffPage", options: dict[str, Any]) -> Metadata:
    """Return the metadata, and add to ``options`` that which tifffile writes itself."""
    tags: dict[str, Any] = {}
    shared: dict[str, Any] = {}
    for tag in page.tags:
        name = f"tag {tag.name}"
        if tag.code in POINTERS:
            tags[POINTERS[tag.code]] = directory_of(tag)
        elif _is_link(tag):
            tags[_LINKS.get(tag.code) or name] = True
        elif tag.code == 34675:
            shared["icc_profile"] = _raw(tag)
        elif tag.code == 700:
            shared["xmp"] = _raw(tag).rstrip(b"\0")
        elif tag.code == 274:
            shared["orientation"] = int(tag.value) if tag.value in range(2, 9) else None
        elif tag.code == 270 and "description" not in options:
            options["description"] = _raw(tag).rstrip(b"\0")
            if not page.is_shaped or _has_more_than_shape(page):
                tags["description"] = True
        elif tag.code == _NODATA and nodata_of(page) is not None:
            tags[name], options["extratags"] = (
                True,
                [_entry(tag)],
            )  # a dtype may move it
        elif tag.code not in _STORAGE and tag.count and not _is_our_name(tag):
            tags.setdefault(name, []).append(_entry(tag))
    ratios = [page.tags.valueof(code, (0, 0)) for code in (282, 283)]
    if np.shape(ratios) == (2, 2) and np.all(ratios):
        options["resolution"], options["resolutionunit"] = ratios, page.resolutionunit
        if per_inch := _UNITS_PER_INCH.get(page.resolutionunit):
            shared["resolution"] = tuple(a / b * per_inch for a, b in ratios)
        elif any(a != b for a, b in ratios):
            tags["size of a pixel"] = True
    return Metadata(**shared, tags=tags_of("TIFF", tags))


def _is_our_name(tag: "TiffTag") -> bool:
    return tag.code == 305 and tag.value == "tifffile.py"


def _has_more_than_shape(page: "TiffPage") -> bool:
    try:
        return bool(set(json.loads(page.description)) - {"shape", "truncated"})
    except ValueError:
        return False


def nodata_of(page: "TiffPage") -> float | None:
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


def directories_of(page: Page) -> Directory:
    """Return the EXIF and GPS directories that could be read, by their pointers."""
    tags = metadata_of(page).of("TIFF")
    found = {code: tags.get(name) for code, name in POINTERS.items()}
    return {code: each for code, each in found.items() if isinstance(each, dict)}


def add_tags(page: Page, options: dict[str, Any]) -> None:
    """Add all that a TIFF can hold of a page's metadata to tifffile's options."""
    metadata, storage = metadata_of(page), storage_of(page)
    extras = list(options.get("extratags", ()))
    if extras and storage.is_retyped and storage.nodata is not None:
        extras = [(_NODATA, "s", 0, repr(float(storage.nodata)), False)]
    for entries in metadata.of("TIFF").values():
        for entry in entries if isinstance(entries, list) else ():
            if entry[0] == 320 and options["photometric"] == 3:
                options["colormap"] = np.array(entry[3], "u2").reshape(3, -1)
            elif not (storage.is_retyped and entry[0] in _DTYPE_TAGS):
                extras.append((STAND_INS.get(entry[0], entry[0]), *entry[1:]))
    extras += [(STAND_INS[code], "I", 1, 0, False) for code in directories_of(page)]
    if metadata.orientation:
        extras.append((274, "H", 1, metadata.orientation, False))
    if metadata.xmp:
        extras.append((700, "B", len(metadata.xmp), metadata.xmp, False))
    if metadata.resolution:
        options.setdefault("resolution", metadata.resolution)
        options.setdefault("resolutionunit", 2)
    if storage.is_retyped and b"<OME" in (xml := options.get("description", b"")):
        kind = b"float" if page.pixels.itemsize == 4 else b"double"
        xml = re.sub(rb'(<(?:\w+:)?Pixels\b[^>]*?\bType=")\w+', rb"\1" + kind, xml)
        options["description"] = re.sub(rb'\sSignificantBits="\d+"', b"", xml)
    options |= {"extratags": extras, "iccprofile": metadata.icc_profile}
