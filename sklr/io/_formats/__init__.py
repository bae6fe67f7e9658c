"""The table of formats, and telling a file's format by its content or its name."""

import re
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple, Protocol

from ..._support.atomic import PathLike
from .._page import Page
from .._request import Request
from .._video.containers import container_of
from . import avif, bmp, dicom, fits, heic, jpeg, nifti, npy, png, pnm, tiff, webp, zarr


class Codec(Protocol):
    """What the module of a format has."""

    def read(self, path: Path, request: Request) -> list[Page]:
        """Return the pages. All else that the file holds goes in their metadata."""

    def write(self, path: Path, pages: Sequence[Page]) -> None:
        """Write pages that fit the format, with what it can hold of their metadata."""


class Format(NamedTuple):
    """How to recognise a format, and what it can hold."""

    module: Codec
    #: Regular expressions for a file's first bytes, and for the end of its name.
    signature: bytes
    suffixes: str
    #: One picture of the given depths; any number of any pictures; or arrays of
    #: measurements, which know nothing of colour.
    holds: Literal["picture", "pages", "arrays"] = "picture"
    depths: tuple[int, ...] = (8,)
    #: The modes of a `Page` that it holds, and whether it holds alpha too.
    modes: str = "grey rgb alpha"
    longest_side: int = 2**31
    lossy: bool = False
    #: Its viewers ignore EXIF's orientation, so the pixels are turned.
    upright: bool = False
    folder: bool = False


_HDR = 8, 10, 12
FORMATS = {
    # It comes first, as its preamble may make it a valid TIFF as well.
    "DICOM": Format(dicom, rb".{128}DICM", "dcm", "pages"),
    "PNG": Format(png, rb"\x89PNG\r\n\x1a\n", "png", depths=(8, 16)),
    "TIFF": Format(tiff, rb"II[*+]\0|MM\0[*+]", "tiff?", "pages"),
    "JPEG": Format(
        jpeg,
        rb"\xff\xd8\xff",
        "jpe?g|jpe|jfif",
        modes="grey rgb cmyk",
        longest_side=65500,
        lossy=True,
    ),
    "WEBP": Format(webp, rb"RIFF....WEBP", "webp", longest_side=16383),
    "AVIF": Format(
        avif,
        rb"....ftyp(....){0,8}avi[fs]",
        "avif",
        depths=_HDR,
        lossy=True,
        upright=True,
    ),
    "HEIC": Format(
        heic,
        rb"....ftyp(hei[cxms]|mif1)",
        "hei[cf]|hif",
        depths=_HDR,
        lossy=True,
        upright=True,
    ),
    "BMP": Format(bmp, rb"BM.{12}[\x0c(48@l|]\0\0\0", "bmp|dib"),
    "PNM": Format(
        pnm, rb"P[1-6]\s+[#\d]", "p[bgpn]m", depths=(8, 16), modes="grey rgb"
    ),
    "NIFTI": Format(
        nifti, rb".{344}n\+1\0|....n\+2\0", r"nii(\.gz)?", "arrays", modes="grey"
    ),
    "FITS": Format(
        fits, rb"SIMPLE  =", r"(fits?|fts)(\.gz|\.fz)?", "arrays", modes="grey"
    ),
    "NPY": Format(npy, rb"\x93NUMPY", "npy", "arrays", modes="grey rgb cmyk bands"),
    "ZARR": Format(
        zarr, rb"(?!)", "zarr", "arrays", modes="grey rgb cmyk bands", folder=True
    ),
}
NAMES = "PNG, TIFF, JPEG, WebP, HEIC, AVIF, BMP, PNM, DICOM, NIfTI, FITS, NumPy or Zarr"
#: Formats that we do not read: their first bytes, and what converts them.
_OTHERS = {
    "GIF": (rb"GIF8[79]a", "ImageMagick, to PNG"),
    "JPEG XL": (rb"\xff\x0a|\0\0\0\x0cJXL ", "djxl, to PNG"),
    "JPEG 2000": (rb"\xff\x4f\xff\x51|\0\0\0\x0cjP  ", "ImageMagick, to TIFF"),
    "OpenEXR or Photoshop": (rb"v/1\x01|8BPS", "ImageMagick, to TIFF"),
    "CZI, ND2 or LIF": (
        rb"ZISRAW|\xda\xce\xbe\x0a|p\0\0\0....\*",
        "bfconvert, to TIFF",
    ),
    "MRC": (rb".{208}MAP ", "mrc2tif, to TIFF"),
    "DM3 or DM4": (
        rb"\0\0\0\x03....\0\0\0[\0\1]|\0\0\0\x04.{8}\0\0\0[\0\1]",
        "HyperSpy, to TIFF",
    ),
    "HDF5": (rb"\x89HDF", "h5py and numpy.save"),
}
_GZIP = b"\x1f\x8b"


def _start(path: PathLike) -> bytes:
    with Path(path).open("rb") as stream:
        return stream.read(4096)


def format_of_content(path: PathLike) -> str | None:
    """Tell a file's format by its first bytes."""
    if zarr.is_store(Path(path)):
        return "ZARR"
    start, names = _start(path), list(FORMATS)
    if start.startswith(_GZIP):
        try:
            start = zlib.decompressobj(31).decompress(start, 348)
        except zlib.error:
            return None
        names = [name for name in names if "gz" in FORMATS[name].suffixes]
    found = (f for f in names if re.match(FORMATS[f].signature, start, re.DOTALL))
    return next(found, None)


def other_format(path: PathLike) -> str | None:
    """Say what a picture in a format that we do not read is, and what converts it."""
    start = _start(path)
    for name, (signature, tool) in _OTHERS.items():
        if re.match(signature, start, re.DOTALL):
            return f"it is a {name} file. Convert it first, as with {tool}"
    return None


def why_unreadable(path: PathLike) -> str:
    """Say what a file in none of the formats is, and what to do with it."""
    if container_of(Path(path)):
        return "it is a video, for sklr denoise (in Python, sklr.io.denoise_video)"
    return other_format(path) or f"it is not a {NAMES} image"


def format_of_suffix(path: PathLike) -> str | None:
    """Return the format that a name suggests, if any."""
    name = Path(path).name.lower()
    found = (f for f in FORMATS if re.search(rf"\.({FORMATS[f].suffixes})$", name))
    return next(found, None)


def format_of_name(path: PathLike) -> str:
    """Tell the format to write by the suffix."""
    if format := format_of_suffix(path):
        return format
    raise ValueError(
        f"Cannot tell the format of {path}; end it in .png, .tif, .jpg, .webp, .heic, "
        ".avif, .bmp, .pnm, .nii, .fits, .npy or .zarr."
    )
