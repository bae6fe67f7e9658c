"""HEIC, through pillow-heif. Its decoder turns the pixels upright."""

from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np

from .._core.extras import import_extra
from ._exif import HEADER, exif_tags, reset_orientation, upright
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

_NAMES = {"ICC profile": "icc_profile", "XMP": "xmp"}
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


def read(stream: BinaryIO, max_pixels: float | None) -> list[Page]:
    heif, data = import_extra("pillow_heif", "heif", "HEIC"), stream.read()
    file = heif.open_heif(data, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    check_size(file.size[0] * file.size[1], max_pixels)
    info = file.info
    tags = {ours: info[name] for ours, name in _NAMES.items() if info.get(name)}
    tags |= {f"HEIC {name}": info[name] for name in _OWN if info.get(name)}
    tags |= exif_tags(info["exif"])
    reset_orientation(tags)
    if space := info.get("nclx_profile"):
        numbers = space["color_primaries"], space["transfer_characteristics"]
        tags |= colour_space_tags(*numbers)
    if len(file) > 1 or any(map(info.get, ("depth_images", "aux", "entity_groups"))):
        tags[SIDE_IMAGES] = True
    if file.premultiplied_alpha:
        raise ValueError("premultiplied alpha is not supported in HEIC")
    samples = np.atleast_3d(np.array(file))
    mode = "grey" if samples.shape[2] < 3 else "rgb"
    storage = {TOP: 2 ** info["bit_depth"] - 1}
    page = page_of(samples, mode, _tags=tags, _storage=storage)
    remember_encoded(page, data)
    return [page]


def write(
    stream: BinaryIO, pages: Sequence[Page], page_tags: Sequence[dict[str, Any]]
) -> None:
    """Write a page, taking from its tags all that is written."""
    (page,), (tags,) = pages, page_tags
    heif = import_extra("pillow_heif", "heif", "HEIC")
    samples = upright(np.atleast_3d(samples_of(page)), tags.get("orientation", 1))
    reset_orientation(tags)
    bits, (height, width, count) = top_of(page).bit_length(), samples.shape
    options = {name: tags.pop(ours) for ours, name in _NAMES.items() if ours in tags}
    options |= {n: tags.pop(f"HEIC {n}") for n in _OWN if f"HEIC {n}" in tags}
    if "EXIF" in tags:
        options["exif"] = HEADER + tags.pop("EXIF")
    primaries, transfer = tags.pop(COLOUR_SPACE, (1, 13))
    heif.encode(
        _MODES[count] + (f";{bits}" if bits > 8 else ""),
        (width, height),
        samples.tobytes(),
        stream,
        chroma=444,
        enc_params={"preset": "fast"},
        color_primaries=primaries,
        transfer_characteristics=transfer,
        full_range_flag=1,
        **(_LOSSY if page.alpha is None else _LOSSLESS),
        **options,
    )
