"""JPEG and WebP, through Pillow."""

import warnings
from typing import Any, BinaryIO

import numpy as np
from PIL import Image
from PIL.JpegImagePlugin import JpegImageFile
from PIL.WebPImagePlugin import WebPImageFile

from ._exif import HEADER, exif_tags, take_exif
from ._picture import Page, check_size, page_of, samples_of

#: Not `Image.open`, whose own limit on pixels is a setting of the whole process.
_OPENERS = {"JPEG": JpegImageFile, "WEBP": WebPImageFile}
_MODES = {"L": "grey", "RGB": "rgb", "RGBA": "rgb", "CMYK": "cmyk"}
_NAMES = {"ICC profile": "icc_profile", "XMP": "xmp", "resolution": "dpi"}
#: The most that fits in one JPEG segment.
_SEGMENT = 65500


def read(stream: BinaryIO, max_pixels: float | None, format: str) -> list[Page]:
    image = _OPENERS[format](stream)
    check_size(image.width * image.height, max_pixels)
    if getattr(image, "n_frames", 1) > 1:
        raise ValueError("animations are not supported")
    if "mp" in image.info:
        warnings.warn("Only the main picture of this JPEG is read.", stacklevel=3)
    samples = np.asarray(image)
    info = image.info
    tags = {ours: info[name] for ours, name in _NAMES.items() if info.get(name)}
    if info.get("jfif_unit") not in (1, 2):  # Pillow took it from EXIF, or guessed
        tags.pop("resolution", None)
    tags |= exif_tags(info.get("exif"))
    tags |= {"comment": info["comment"]} if info.get("comment") else {}
    tags |= {"IPTC data": True} if info.get("photoshop", {}).get(0x404) else {}
    return [page_of(samples, _MODES[image.mode], _tags=tags)]


def write(stream: BinaryIO, page: Page, tags: dict[str, Any], format: str) -> None:
    """Write a page, taking from ``tags`` all that is written."""
    samples = np.ascontiguousarray(samples_of(page))
    if page.mode == "cmyk":
        image = Image.frombytes("CMYK", samples.shape[1::-1], samples.tobytes())
    else:
        image = Image.fromarray(samples)
    names = dict(_NAMES)
    options: dict[str, Any] = {"lossless": True, "exact": True}
    if format == "JPEG":
        options = {"quality": 95, "subsampling": 0}
        names["comment"] = "comment"
        for name in ("EXIF", "XMP", "comment"):
            if len(tags.get(name, b"")) > _SEGMENT:
                tags[f"oversized {name}"] = tags.pop(name)
    if format != "JPEG" or not all(1 <= d < 2**16 for d in tags.get("resolution", ())):
        del names["resolution"]
    options |= {name: tags.pop(ours) for ours, name in names.items() if ours in tags}
    if exif := take_exif(tags):
        options["exif"] = HEADER + exif
    image.save(stream, format, **options)
