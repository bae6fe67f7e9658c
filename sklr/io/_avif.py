"""AVIF. imagecodecs has the pixels at their full depth, and Pillow the metadata."""

import io
import struct
from collections.abc import Sequence
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
from PIL.AvifImagePlugin import AvifImageFile

from ._boxes import item_types, properties, with_metadata
from ._exif import exif_tags, reset_orientation, upright
from ._picture import Page, page_of
from ._stored import (
    COLOUR_SPACE,
    SIDE_IMAGES,
    TOP,
    check_size,
    colour_space_tags,
    remember_encoded,
    samples_of,
    top_of,
)

#: Properties that are copied: the light of an HDR picture, and the shape of a pixel.
_COPIED = b"clli", b"mdcv", b"cclv", b"amve", b"ndwt", b"pasp"
#: The first has about the loss of a JPEG of quality 95. The second has none.
_QUALITY, _LOSSLESS = 92, 100
#: Slower settings take minutes for a photograph, and save about a tenth of its size.
_SPEED = 8
#: H.273's matrices: BT.601's, and none.
_YUV, _RGB = 6, 0
_XMP_ENTRY = b"mimeXMP\0application/rdf+xml\0"


def _depth(every: list[tuple[bytes, bytes]]) -> int:
    """Read the depth from the first configuration of the codec."""
    flags = next(content[2] for kind, content in every if kind == b"av1C")
    return 8 if not flags & 0x40 else 12 if flags & 0x20 else 10


def read(stream: BinaryIO, max_pixels: float | None) -> list[Page]:
    data = stream.read()
    image = AvifImageFile(io.BytesIO(data))
    check_size(image.width * image.height, max_pixels)
    if image.n_frames > 1:
        raise ValueError("animations are not supported")
    names, (own, every) = {"ICC profile": "icc_profile", "XMP": "xmp"}, properties(data)
    tags = {
        ours: image.info[name] for ours, name in names.items() if name in image.info
    }
    tags |= exif_tags(image.info.get("exif"))  # Pillow puts the file's rotation there
    for kind, content in own:
        if kind == b"colr" and content.startswith(b"nclx"):
            tags |= colour_space_tags(*struct.unpack_from(">HH", content, 4))
        elif kind in _COPIED:
            tags[f"AVIF {kind.decode()}"] = content
        elif kind == b"clap":
            tags["its crop"] = True
    maps = [own for kind, own in every if kind == b"auxC" and b"alpha" not in own]
    if maps or b"tmap" in item_types(data):
        tags[SIDE_IMAGES] = True
    samples = np.atleast_3d(imagecodecs.avif_decode(data))
    samples = upright(samples, tags.get("orientation", 1))
    reset_orientation(tags)
    mode = "grey" if samples.shape[2] < 3 else "rgb"
    storage = {TOP: 2 ** _depth(own + every) - 1}
    page = page_of(samples, mode, _tags=tags, _storage=storage)
    remember_encoded(page, data)
    return [page]


def write(
    stream: BinaryIO, pages: Sequence[Page], page_tags: Sequence[dict[str, Any]]
) -> None:
    """Write a page, taking from its tags all that is written."""
    (page,), (tags,) = pages, page_tags
    samples = upright(samples_of(page), tags.get("orientation", 1))
    reset_orientation(tags)
    primaries, transfer = tags.pop(COLOUR_SPACE, (1, 13))
    exact = page.alpha is not None  # alpha must not change
    data = imagecodecs.avif_encode(
        np.ascontiguousarray(samples),
        _LOSSLESS if exact else _QUALITY,
        speed=_SPEED,
        bitspersample=top_of(page).bit_length(),
        pixelformat="yuv444" if page.mode == "rgb" else None,
        primaries=primaries,
        transfer=transfer,
        matrix=_RGB if exact and page.mode == "rgb" else _YUV,
    )
    labels = {kind: f"AVIF {kind.decode()}" for kind in _COPIED}
    more = [(kind, tags.pop(name)) for kind, name in labels.items() if name in tags]
    if profile := tags.pop("ICC profile", None):
        more.append((b"colr", b"prof" + profile))
    items = []
    if exif := tags.pop("EXIF", None):  # it starts with the offset of its header
        items.append((b"ExifExif\0", bytes(4) + exif))
    if xmp := tags.pop("XMP", None):
        items.append((_XMP_ENTRY, xmp))
    stream.write(with_metadata(bytes(data), more, items))
