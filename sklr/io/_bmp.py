"""BMP. Pillow reads all its kinds, and imagecodecs can write alpha."""

from collections.abc import Sequence
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
from PIL.BmpImagePlugin import BmpImageFile

from ._picture import Page, page_of
from ._stored import check_size, samples_of

_INCH = 0.0254
#: Where a header of version 5 says that the file has an ICC profile, and how.
_PROFILE = slice(70, 74), b"DEBM"


def read(stream: BinaryIO, max_pixels: float | None) -> list[Page]:
    place, embedded = _PROFILE
    tags: dict[str, Any] = {}
    if stream.read(place.stop)[place] == embedded:
        tags["the ICC profile of a BMP"] = True
    stream.seek(0)
    image: Any = BmpImageFile(stream)
    check_size(image.width * image.height, max_pixels)
    if all(resolution := image.info.get("dpi", (0,))):
        tags["resolution"] = resolution
    image = image.convert({"1": "L", "P": "RGB"}.get(image.mode, image.mode))
    mode = "grey" if image.mode == "L" else "rgb"
    return [page_of(np.array(image), mode, _tags=tags)]


def write(
    stream: BinaryIO, pages: Sequence[Page], page_tags: Sequence[dict[str, Any]]
) -> None:
    """Write a page, taking from its tags all that is written."""
    (page,), (tags,) = pages, page_tags
    samples = samples_of(page)
    if page.mode == "grey" and page.alpha is not None:
        samples = samples[..., [0, 0, 0, 1]]
    across, down = (round(dpi / _INCH) for dpi in tags.get("resolution", (0, 0)))
    if square := 0 < across == down < 2**31:
        del tags["resolution"]
    pixels = np.ascontiguousarray(samples)
    stream.write(imagecodecs.bmp_encode(pixels, ppm=across if square else None))
