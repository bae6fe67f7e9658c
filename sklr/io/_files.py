"""Choosing the format, and reading and writing whole files."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from .._core.atomic import PathLike, atomic_write
from . import _pillow, _png, _tiff
from ._convert import check_fits, fitted
from ._picture import ImageFile, Page, page_of, tags_of
from ._raw import is_camera_raw

SUFFIXES = {
    **dict.fromkeys((".tif", ".tiff"), "TIFF"),
    **dict.fromkeys((".jpg", ".jpeg", ".jpe", ".jfif"), "JPEG"),
    ".png": "PNG",
    ".webp": "WEBP",
}
_SIGNATURES = {
    "PNG": rb"\x89PNG\r\n\x1a\n",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "JPEG": rb"\xff\xd8\xff",
    "WEBP": rb"RIFF....WEBP",
}


def format_of_content(path: PathLike) -> str | None:
    """Tell a file's format by its first bytes."""
    with Path(path).open("rb") as stream:
        start = stream.read(12)
    matches = (f for f, s in _SIGNATURES.items() if re.match(s, start, re.DOTALL))
    return next(matches, None)


def format_of_name(path: PathLike) -> str:
    """Tell the format to write by the suffix."""
    if format := SUFFIXES.get(Path(path).suffix.lower()):
        return format
    raise ValueError(
        f"Cannot tell the format of {path}; end it in .png, .tif, .jpg or .webp."
    )


def read_image(path: PathLike, *, max_pixels: float | None = 500_000_000) -> ImageFile:
    """Read a PNG, TIFF, JPEG or WebP file at its full depth, with its metadata.

    Parameters
    ----------
    path : str or path-like
        The file. Its content decides the format, not its name.
    max_pixels : int or None, default=500_000_000
        Refuse, before decoding, a file with more pixels than this over all its pages.

    Returns
    -------
    ImageFile
        Its ``pixels`` are the array to denoise.

    Raises
    ------
    ValueError
        If the file is not an image, or is damaged, unsupported or too large.
    """
    if is_camera_raw(Path(path)):
        raise ValueError(
            f"Cannot read {path}: it is a camera raw file. Develop it to a 16-bit "
            "TIFF first."
        )
    if not (format := format_of_content(path)):
        raise ValueError(
            f"Cannot read {path}: it is not a PNG, TIFF, JPEG or WebP image."
        )
    with Path(path).open("rb") as stream:
        try:
            if format in ("JPEG", "WEBP"):
                pages = _pillow.read(stream, max_pixels, format)
            else:
                pages = (_png if format == "PNG" else _tiff).read(stream, max_pixels)
        except MemoryError:
            raise
        except Exception as error:  # the decoders raise many kinds for a bad file
            explained = type(error) is ValueError
            cause = error if explained else f"it is damaged or cut off ({error})"
            raise ValueError(f"Cannot read {path}: {cause}.") from error
    return ImageFile(tuple(pages), format)


def write_image(
    path: PathLike, image: Any, *, format: str | None = None, overwrite: bool = False
) -> None:
    """Write an image, whole or not at all. What the format cannot hold gets a warning.

    PNG, TIFF and WebP are lossless. JPEG has quality 95 and full-size chroma.

    Parameters
    ----------
    path : str or path-like
        The file to write.
    image : ImageFile or array-like
        An array is grey, grey and alpha, RGB or RGBA by its last axis, or else bands.
    format : {"PNG", "TIFF", "JPEG", "WEBP"}, optional
        By default, that of the suffix.
    overwrite : bool, default=False
        Whether to replace a file that exists.
    """
    format = format_of_name(path) if format is None else format.upper()
    if format not in _SIGNATURES:
        raise ValueError(f"format must be one of {list(_SIGNATURES)}, not {format!r}.")
    if not isinstance(image, ImageFile):
        image = ImageFile((_page_of_array(image),), format)
    check_fits(image, format)
    if overwrite and Path(path).is_file() and is_camera_raw(Path(path)):
        raise ValueError(f"{path} is a camera raw file, which is never replaced.")
    tags = [dict(tags_of(page)) for page in image.pages]
    with atomic_write(path, overwrite) as stream:
        if format == "TIFF":
            _tiff.write(stream, image.pages, tags)
        elif format == "PNG":
            _png.write(stream, fitted(image.pages[0], format), tags[0])
        else:
            _pillow.write(stream, fitted(image.pages[0], format), tags[0], format)
    lost = {name for own in tags for name in own} - {"PNG chunks"}
    for own in tags:
        lost |= {f"PNG {name.decode()}" for name, _ in own.get("PNG chunks", ())}
    if lost:
        warnings.warn(
            f"Not kept in this {format}: {', '.join(sorted(lost))}.", stacklevel=2
        )


def _page_of_array(image: Any) -> Page:
    samples = np.asarray(image)
    if not (samples.ndim in (2, 3) and samples.dtype.kind in "iuf" and samples.size):
        raise ValueError(
            "Expected an ImageFile or a 2-D or 3-D array of numbers, not "
            f"{samples.dtype} of shape {samples.shape}."
        )
    count = np.atleast_3d(samples).shape[2]
    return page_of(samples, "grey" if count < 3 else "rgb" if count < 5 else "bands")
