"""FITS, through astropy. Images are pages, and all else is copied as it came."""

import io
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, BinaryIO

from .._core.extras import import_extra
from ._picture import Page, check_size, storage_of, tags_of
from ._scaling import Scaling, unzipped

_REST = "FITS headers and tables"
#: Extensions that describe the measurements, and must not be smoothed.
_ANCILLARY = (
    r"DQ|MASK|FLAG|QUAL|BPM|ERR|SIGMA|UNCERT|I?VAR|STAT|WHT|WEIGHT|CON$|CTX|SEG"
)
_LETTERS = {
    "C": "FREQ|WAV|AWAV|VRAD|VOPT|ZOPT|VELO|FELO|ENER|LAMBDA|RGB",
    "T": "TIME|UTC|MJD",
}


@contextmanager
def _opened(data: bytes) -> Iterator[Any]:
    fits = import_extra("astropy.io.fits", "fits", "FITS")
    with warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", module="astropy"
        )  # of cards that we only copy
        warnings.filterwarnings(
            "error", "File may have been truncated|Error validating"
        )
        with fits.open(io.BytesIO(data), do_not_scale_image_data=True) as file:
            yield file


def _scaling(hdu: Any) -> Scaling:
    header, dtype = hdu.header, hdu.data.dtype
    blank = header.get("BLANK") if dtype.kind != "f" else None
    return Scaling(dtype, header.get("BSCALE", 1), header.get("BZERO", 0), blank)


def _axes(hdu: Any) -> str:
    """Name the axes by their types. Planes of unknown meaning stay apart."""
    letters = "YX"
    for number, size in enumerate(hdu.shape[-3::-1], 3):
        kind = str(hdu.header.get(f"CTYPE{number}") or "RGB" * (size == 3)).upper()
        named = (a for a, names in _LETTERS.items() if re.match(names, kind))
        letters = (
            next((a for a in named if a not in letters and size > 1), "N") + letters
        )
    return letters


def read(stream: BinaryIO, max_pixels: float | None) -> list[Page]:
    data = unzipped(stream).read()
    with _opened(data) as file:
        images = [
            (i, hdu)
            for i, hdu in enumerate(file)
            if hdu.is_image and len(hdu.shape) > 1 and all(hdu.shape)
            if not re.match(_ANCILLARY, hdu.name.upper())
        ]
        if not images:
            raise ValueError("it holds no image")
        check_size(sum(math.prod(hdu.shape) for _, hdu in images), max_pixels)
        return [
            Page(
                _scaling(hdu).values(hdu.data),
                "grey",
                None,
                {_REST: (data, i)},
                axes=_axes(hdu),
            )
            for i, hdu in images
        ]


def write(
    stream: BinaryIO, pages: Sequence[Page], tags: Sequence[dict[str, Any]]
) -> None:
    """Write pages, taking from their ``tags`` all that is written."""
    result = io.BytesIO()
    if _REST not in tags_of(pages[0]):
        fits = import_extra("astropy.io.fits", "fits", "FITS")
        fits.PrimaryHDU(pages[0].pixels).writeto(result)
    else:
        with _opened(tags[0][_REST][0]) as file:
            for page, own in zip(pages, tags, strict=True):
                _replace(file[own.pop(_REST)[1]], page)
            file.writeto(result, output_verify="ignore")
    stream.write(result.getbuffer())


def _replace(hdu: Any, page: Page) -> None:
    header = hdu.header
    sums = [name in header for name in ("CHECKSUM", "DATASUM")]
    if storage_of(page).get("retyped"):
        for name in "BZERO", "BSCALE", "BLANK":
            header.remove(name, ignore_missing=True)
        hdu.data = page.pixels
    else:
        hdu.data[...] = _scaling(hdu).stored(page.pixels)
    if any(sums):
        hdu.add_checksum() if sums[0] else hdu.add_datasum()
