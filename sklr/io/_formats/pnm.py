"""PBM, PGM and PPM. Pillow parses the header, but would rescale deep values."""

import io
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PIL.PpmImagePlugin import PpmImageFile

from .._metadata import Metadata, Tag
from .._page import Page, metadata_of, page_of, top_of, with_storage
from .._request import Request, trailer_of

_COMMENT = rb"#[^\r\n]*"


def _dtype(top: int) -> np.dtype:
    return np.dtype("u1" if top < 256 else ">u2")


def read(path: Path, request: Request) -> list[Page]:
    data = path.read_bytes()
    image: Any = PpmImageFile(io.BytesIO(data))
    request.check_size(image.width * image.height)
    header, body = data[: image.tile[0][2]], data[image.tile[0][2] :]
    shape = image.height, image.width, len(image.getbands())
    is_text, count = header[:2] in (b"P1", b"P2", b"P3"), math.prod(shape)
    top = 255 if image.mode == "1" else int(re.sub(_COMMENT, b"", header).split()[-1])
    if is_text:  # it ends where a further picture starts
        further = re.search(rb"^P[1-6]\s", body, re.MULTILINE)
        end = further.start() if further else len(body)
    elif image.mode == "1":
        end = image.height * -(-image.width // 8)
    else:
        end = count * _dtype(top).itemsize
    if image.mode == "1":
        values = np.array(image.convert("L")).ravel()
    elif is_text:
        values = np.array(re.sub(_COMMENT, b"", body[:end]).split(), int)[:count]
    else:
        values = np.frombuffer(
            body[:end], _dtype(top), count if end <= len(body) else 0
        )
    if len(values) < count:
        raise ValueError("it is cut off")
    if not 0 <= values.min() <= values.max() <= top:
        raise ValueError(f"it is damaged (it has values outside 0 to {top})")
    tags = {Tag("PNM", "comments"): re.findall(_COMMENT, header) or None}
    metadata = Metadata(trailer=trailer_of(body[end:]), tags=tags)
    samples = values.astype(_dtype(top).newbyteorder("=")).reshape(shape)
    has_more = re.match(rb"\s*P[1-6]\s", body[end:])
    note = "only its first picture was denoised" if has_more else ""
    return [with_storage(page_of(samples, metadata, top=top), note=note)]


def write(path: Path, pages: Sequence[Page]) -> None:
    (page,), metadata = pages, metadata_of(pages[0])
    (height, width), top = page.pixels.shape[:2], top_of(page)
    comments = metadata.of("PNM").get("comments") or ()
    lines = [b"P5" if page.mode == "grey" else b"P6", *comments]
    header = b"\n".join(lines) + f"\n{width} {height}\n{top}\n".encode()
    path.write_bytes(header + page.pixels.astype(_dtype(top)).tobytes())
