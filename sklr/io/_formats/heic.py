"""HEIC, through pillow-heif. Its decoder turns the pixels upright."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..._support.extras import import_extra
from .._metadata import Tag
from .._page import (
    Page,
    metadata_of,
    page_of,
    samples_of,
    storage_of,
    top_of,
    with_storage,
)
from .._request import Request
from .boxes import with_boxes
from .exif import pillow_metadata, pillow_options, said_upright

#: What pillow-heif reads and writes under one name, and other formats do not have.
_OWN = (
    "metadata",
    "pixel_aspect_ratio",
    "content_light_level",
    "mastering_display_colour_volume",
    "ambient_viewing_environment",
    "nominal_diffuse_white_luminance",
)
_MODES = {1: "L", 2: "LA", 3: "RGB", 4: "RGBA"}
#: This has about the loss of a JPEG of quality 95. x265's slower presets add little.
_LOSSY = {"quality": 80, "matrix_coefficients": 6}
#: Alpha has the same quality as the colours, and it must not change.
_LOSSLESS = {"quality": -1, "matrix_coefficients": 0}


def read(path: Path, request: Request) -> list[Page]:
    heif, data = import_extra("pillow_heif", "heif", "HEIC"), path.read_bytes()
    file = heif.open_heif(data, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    request.check_size(file.size[0] * file.size[1])
    if file.premultiplied_alpha:
        raise ValueError("premultiplied alpha is not supported in HEIC")
    metadata = with_boxes(said_upright(pillow_metadata(file.info)), data)
    metadata.tags.pop(Tag("HEIF", "clap"), None)  # the decoder has made this crop
    page = page_of(np.array(file), metadata, top=2 ** file.info["bit_depth"] - 1)
    return [
        with_storage(page, layout={k: file.info[k] for k in _OWN if file.info.get(k)})
    ]


def write(path: Path, pages: Sequence[Page]) -> None:
    (page,), metadata = pages, metadata_of(pages[0])
    heif, layout = import_extra("pillow_heif", "heif", "HEIC"), storage_of(page).layout
    samples = np.atleast_3d(samples_of(page))
    bits, (height, width, count) = top_of(page).bit_length(), samples.shape
    options = pillow_options(metadata) | (layout if isinstance(layout, dict) else {})
    primaries, transfer = metadata.colour_space or (1, 13)
    heif.encode(
        _MODES[count] + (f";{bits}" if bits > 8 else ""),
        (width, height),
        samples.tobytes(),
        path,
        chroma=444,
        enc_params={"preset": "fast"},
        color_primaries=primaries,
        transfer_characteristics=transfer,
        full_range_flag=1,
        **(_LOSSY if page.alpha is None else _LOSSLESS),
        **options,
    )
