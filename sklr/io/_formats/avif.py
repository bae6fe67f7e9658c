"""AVIF. imagecodecs has the pixels at their full depth, and Pillow the metadata."""

import io
from collections.abc import Sequence
from pathlib import Path

import imagecodecs
import numpy as np
from PIL.AvifImagePlugin import AvifImageFile

from .._page import Page, metadata_of, page_of, samples_of, top_of
from .._request import Request
from .boxes import properties, with_boxes, with_metadata
from .exif import pillow_metadata, upright

#: Properties that are copied: the light of an HDR picture, and the shape of a pixel.
_COPIED = "clli", "mdcv", "cclv", "amve", "ndwt", "pasp"
#: The quality that has about the loss of a JPEG of quality 95.
_QUALITY = 92
#: The quality that has no loss.
_LOSSLESS = 100
#: Slower settings take minutes for a photograph, and save about a tenth of its size.
_SPEED = 8
#: H.273's number for the colour matrix of BT.601.
_YUV = 6
#: Its number for no matrix.
_RGB = 0
#: The flag for that depth, in the configuration of the codec.
_TWELVE_BITS = 0x20
_XMP_ENTRY = b"mimeXMP\0application/rdf+xml\0"


def read(path: Path, request: Request) -> list[Page]:
    data = path.read_bytes()
    image = AvifImageFile(io.BytesIO(data))
    request.check_size(image.width * image.height)
    if image.n_frames > 1:
        raise ValueError("animations are not supported")
    # Pillow puts the file's rotation in the EXIF.
    metadata = with_boxes(pillow_metadata(image.info), data)
    samples = imagecodecs.avif_decode(data)
    every = (box for boxes in properties(data).values() for box in boxes)
    is_12 = any(kind == b"av1C" and config[2] & _TWELVE_BITS for kind, config in every)
    bits = 8 if samples.itemsize == 1 else 12 if is_12 else 10
    return [upright(page_of(samples, metadata, top=2**bits - 1))]


def write(path: Path, pages: Sequence[Page]) -> None:
    (page,), metadata = pages, metadata_of(pages[0])
    samples, (primaries, transfer) = samples_of(page), metadata.colour_space or (1, 13)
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
    more = [(k.encode(), v) for k, v in metadata.of("HEIF").items() if k in _COPIED]
    if metadata.icc_profile:
        more.append((b"colr", b"prof" + metadata.icc_profile))
    items = []
    if metadata.exif:  # it starts with the offset of its header
        items.append((b"ExifExif\0", bytes(4) + metadata.exif))
    if metadata.xmp:
        items.append((_XMP_ENTRY, metadata.xmp))
    path.write_bytes(with_metadata(bytes(data), more, items))
