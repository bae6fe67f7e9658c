"""FITS, through astropy. Images are pages, and all else is copied as it came."""

import io
import math
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, BinaryIO

from .._core.extras import import_extra
from ._fits_bytes import BLOCK, printable, with_checksum, with_odd_cards
from ._picture import Page
from ._scaling import Scaling, unzipped
from ._science import listed, named_images, science_images
from ._stored import MOSAIC, check_size

_REST = "FITS headers and tables"
#: astropy's number for tiles with no dither.
_NO_DITHER = -1
#: The filters of warnings are the whole process's, so threads take turns to change
#: them.
_FILTERS = threading.RLock()
_LETTERS = {
    "C": "FREQ|WAV|AWAV|VRAD|VOPT|ZOPT|VELO|FELO|ENER|LAMBDA|RGB",
    "T": "TIME|UTC|MJD",
}


@contextmanager
def _opened(data: bytes, as_tables: bool = False) -> Iterator[Any]:
    fits = import_extra("astropy.io.fits", "fits", "FITS")
    with _FILTERS, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="astropy")  # of cards that we copy
        warnings.filterwarnings(
            "error", "File may have been truncated|Error validating"
        )
        raw = dict(do_not_scale_image_data=True, disable_image_compression=as_tables)
        with fits.open(io.BytesIO(data), **raw) as file:
            yield file


def _parts(data: bytes) -> list[tuple[bytes, bytes]]:
    """Return the header and the data of each HDU. The last may lack its padding."""
    padded = data + bytes(-len(data) % BLOCK)
    with _opened(padded, as_tables=True) as file:
        places = [
            (own["hdrLoc"], own["datLoc"], own["datSpan"])
            for own in (hdu.fileinfo() for hdu in file)
        ]
        if places[-1][1] + file[-1].size > len(data):
            raise ValueError("it is cut off")
    return [(padded[a:b], padded[b : b + size]) for a, b, size in places]


def _legible(parts: list[tuple[bytes, bytes]]) -> bytes:
    """Join `_parts` to a file that astropy takes as it is."""
    return b"".join(own for head, data in parts for own in (printable(head), data))


def _scaling(hdu: Any) -> Scaling:
    header, dtype = hdu.header, hdu.data.dtype
    blank = header.get("BLANK") if dtype.kind != "f" else None
    return Scaling(dtype, header.get("BSCALE", 1), header.get("BZERO", 0), blank)


def _axes(hdu: Any) -> str:
    """Name the axes by their types. Planes of unknown meaning stay apart."""
    letters = "YX"
    for number, size in enumerate(hdu.shape[-3::-1], 3):
        kind = str(hdu.header.get(f"CTYPE{number}") or ("RGB" if size == 3 else ""))
        named = (a for a, names in _LETTERS.items() if re.match(names, kind.upper()))
        free = (a for a in named if a not in letters and size > 1)
        letters = next(free, "N") + letters
    return letters


def read(
    stream: BinaryIO, max_pixels: float | None, wanted: Sequence[str] = ()
) -> list[Page]:
    """Read the science images, or else the HDUs that are ``wanted``."""
    data = unzipped(stream).read()
    with _opened(_legible(_parts(data))) as file:
        arrays = {i: hdu for i, hdu in enumerate(file) if hdu.is_image}
        images = {i: h for i, h in arrays.items() if len(h.shape) > 1 and all(h.shape)}
        if not images:
            raise ValueError("it holds no image")
        check_size(sum(math.prod(hdu.shape) for hdu in images.values()), max_pixels)
        numbers = named_images(images, wanted) if wanted else science_images(images)
        chosen = {i: images.pop(i) for i in numbers}
        if not chosen:
            raise ValueError(
                f"none of its HDUs is known to be a science image: {listed(images)}. "
                "Choose with --hdu (in Python, hdu)"
            )
        note = f"took HDU {listed(chosen)}, and left {listed(images)} (see --hdu)"
        pages = []
        for i, hdu in chosen.items():
            values, tags = _scaling(hdu).read(hdu.data)
            tags[_REST] = data, i
            pattern = hdu.header.get("BAYERPAT", file[0].header.get("BAYERPAT"))
            is_mosaic = re.fullmatch("[RGBCMY]{4}", str(pattern).strip().upper())
            storage = {MOSAIC: True} if is_mosaic else {}
            page = Page(values, "grey", None, tags, storage, axes=_axes(hdu))
            pages.append(replace(page, _note=note) if images else page)
        return pages


def write(
    stream: BinaryIO, pages: Sequence[Page], tags: Sequence[dict[str, Any]]
) -> None:
    """Write pages, taking from their ``tags`` all that is written."""
    if _REST not in pages[0]._tags:
        fits = import_extra("astropy.io.fits", "fits", "FITS")
        stream.write(_serialised(fits.PrimaryHDU(pages[0].pixels)))
        return
    source, numbers = tags[0][_REST][0], [own.pop(_REST)[1] for own in tags]
    parts = _parts(source)
    source = _legible(parts)
    with _opened(source) as file:
        for i, page in zip(numbers, pages, strict=True):
            _replace(file[i], page)
        result = _serialised(file)
    # The checksums of a compressed image are those of the table that holds its tiles.
    with _opened(source, True) as before, _opened(result, True) as after:
        for i in numbers:
            if "CHECKSUM" in before[i].header:
                after[i].add_checksum()
            elif "DATASUM" in before[i].header:
                after[i].add_datasum()
        new_parts = _parts(_serialised(after))
    for i in numbers:
        header, complete = with_odd_cards(new_parts[i][0], parts[i][0])
        tags[0].update({} if complete else {"odd characters in a header": True})
        parts[i] = with_checksum(header, new_parts[i][1]), new_parts[i][1]
    stream.writelines(own for part in parts for own in part)


def _serialised(file: Any) -> bytes:
    file.writeto(result := io.BytesIO(), output_verify="ignore")
    return result.getvalue()


def _replace(hdu: Any, page: Page) -> None:
    if page._storage.get("retyped"):
        for name in "BZERO", "BSCALE", "BLANK":
            hdu.header.remove(name, ignore_missing=True)
        hdu.data = page.pixels
    else:
        hdu.data[...] = _scaling(hdu).stored(page.pixels)
    if hasattr(hdu, "compression_type"):
        # Quantising is scaled to the noise, which is now gone. So lose nothing: Rice
        # coding does that for integers of up to 32 bits, and gzip for all values.
        hdu.quantize_level, hdu.quantize_method = 0.0, _NO_DITHER
        rice_holds = hdu.data.dtype.kind != "f" and hdu.data.itemsize <= 4
        if not re.match("GZIP|RICE" if rice_holds else "GZIP", hdu.compression_type):
            hdu.compression_type = "GZIP_2"
