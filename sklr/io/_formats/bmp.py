"""BMP. Pillow reads all its kinds, and imagecodecs can write alpha."""

import io
import struct
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from PIL.BmpImagePlugin import BmpImageFile

from .._metadata import Metadata, tags_of
from .._page import Page, metadata_of, page_of, samples_of
from .._request import Request, trailer_of

#: In metres.
_INCH = 0.0254
#: The size of the oldest header, whose fields are shorter.
_CORE_HEADER_SIZE = 12
#: Where a header of version 5 says that the file has an ICC profile, and how.
_PROFILE = slice(70, 74), b"DEBM"


def read(path: Path, request: Request) -> list[Page]:
    data = path.read_bytes()
    image: Any = BmpImageFile(io.BytesIO(data))
    request.check_size(image.width * image.height)
    size, start, header = struct.unpack_from("<2xI4xII", data)
    (bits,) = struct.unpack_from("<H", data, 24 if header == _CORE_HEADER_SIZE else 28)
    place, embedded = _PROFILE
    metadata = Metadata(
        resolution=image.info["dpi"] if all(image.info.get("dpi", [0])) else None,
        trailer=trailer_of(data[size:]) if size > start else None,
        tags=tags_of("BMP", {"ICC profile": True} if data[place] == embedded else {}),
    )
    # Pillow takes black and white for one bit a pixel, and a fourth byte for padding.
    if image.mode == "1" and bits > 1:
        return [page_of(imagecodecs.bmp_decode(data, asrgb=True)[..., 0], metadata)]
    layout, _, step = image.tile[0][3] if bits == 32 else ("", 0, 0)
    samples = np.array(
        image.convert({"1": "L", "P": "RGB"}.get(image.mode, image.mode))
    )
    if layout == "BGRX":
        fourth = np.frombuffer(data, "u1", 4 * samples[..., 0].size, start)[3::4]
        if fourth.any():
            samples = np.dstack([samples, fourth.reshape(samples.shape[:2])[::step]])
    return [page_of(samples, metadata)]


def write(path: Path, pages: Sequence[Page]) -> None:
    (page,), metadata = pages, metadata_of(pages[0])
    samples = samples_of(page)
    if page.mode == "grey" and page.alpha is not None:
        samples = samples[..., [0, 0, 0, 1]]
    across, down = (round(dpi / _INCH) for dpi in metadata.resolution or (0, 0))
    per_metre = across if 0 < across == down < 2**31 else None
    path.write_bytes(
        imagecodecs.bmp_encode(np.ascontiguousarray(samples), ppm=per_metre)
    )
