"""PBM, PGM and PPM. Pillow parses the header, but would rescale deep values."""

import re
from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np
from PIL.PpmImagePlugin import PpmImageFile

from ._picture import Page, page_of
from ._stored import TOP, TRAILER, check_size, top_of

_COMMENTS, _COMMENT = "PNM comments", rb"#[^\r\n]*"


def _dtype(top: int) -> np.dtype:
    return np.dtype("u1" if top < 256 else ">u2")


def read(stream: BinaryIO, max_pixels: float | None) -> list[Page]:
    image: Any = PpmImageFile(stream)
    check_size(image.width * image.height, max_pixels)
    stream.seek(0)
    header = stream.read(image.tile[0][2])
    comments = re.findall(_COMMENT, header)
    tags: dict[str, Any] = {_COMMENTS: comments} if comments else {}
    if image.mode == "1":
        return [page_of(np.array(image.convert("L")), "grey", _tags=tags)]
    top = int(re.sub(_COMMENT, b"", header).split()[-1])
    shape = image.height, image.width, len(image.getbands())
    count, data = int(np.prod(shape)), stream.read()
    if header.startswith((b"P2", b"P3")):  # as text
        values = np.array(re.sub(_COMMENT, b"", data).split(), int)
        rest = b""
    else:
        size = _dtype(top).itemsize
        values = np.frombuffer(data, _dtype(top), min(count, len(data) // size))
        rest = data[count * size :]
    if len(values) < count:
        raise ValueError("it is cut off")
    if not 0 <= values[:count].min() <= values[:count].max() <= top:
        raise ValueError(f"it is damaged (it has values outside 0 to {top})")
    tags |= {TRAILER: rest} if rest.strip() else {}
    samples = values[:count].astype(_dtype(top).newbyteorder("=")).reshape(shape)
    mode = "grey" if shape[2] == 1 else "rgb"
    return [page_of(samples, mode, _tags=tags, _storage={TOP: top})]


def write(
    stream: BinaryIO, pages: Sequence[Page], page_tags: Sequence[dict[str, Any]]
) -> None:
    """Write a page, taking from its tags all that is written."""
    (page,), (tags,) = pages, page_tags
    (height, width), top = page.pixels.shape[:2], top_of(page)
    lines = [b"P5" if page.mode == "grey" else b"P6", *tags.pop(_COMMENTS, ())]
    stream.write(b"\n".join(lines) + f"\n{width} {height}\n{top}\n".encode())
    stream.write(page.pixels.astype(_dtype(top)).tobytes())
