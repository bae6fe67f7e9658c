"""FITS, through astropy. Images are pages, and all else is copied as it came."""

import io
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..._support.extras import import_extra
from ..._support.warning import ignoring
from .._metadata import Metadata, Storage, Tag, tags_of
from .._page import Page, storage_of
from .._request import Request
from .fits_bytes import BLOCK, cards, printable, with_odd_cards
from .scaling import Scaling, unzipped, write_parts
from .science import listed, named_images, science_images

if TYPE_CHECKING:
    from astropy.io.fits import HDUList, ImageHDU

#: The cards that say how values are stored, and so may change with them.
_STORAGE_CARDS = (
    rb"(SIMPLE|XTENSION|EXTEND|BITPIX|NAXIS|[PG]COUNT|BZERO|BSCALE|BLANK|CHECKSUM"
    rb"|DATASUM|Z[A-Z]+|T(FORM|TYPE|FIELDS|HEAP))\d* *=|(END)? *$"
)
#: The value of a CHECKSUM card.
_CHECKSUM = rb"(?<=CHECKSUM= ')\w{16}"
#: astropy's number for tiles with no dither.
_NO_DITHER = -1
_LETTERS = {
    "C": "FREQ|WAV|AWAV|VRAD|VOPT|ZOPT|VELO|FELO|ENER|LAMBDA|RGB",
    "T": "TIME|UTC|MJD",
}


@contextmanager
def _opened(data: bytes, as_tables: bool = False) -> Iterator["HDUList"]:
    fits = import_extra("astropy.io.fits", "fits", "FITS")
    with ignoring("astropy"):  # which warns of cards that we copy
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
            (place["hdrLoc"], place["datLoc"], place["datSpan"])
            for place in (hdu.fileinfo() for hdu in file)
        ]
        if places[-1][1] + file[-1].size > len(data):
            raise ValueError("it is cut off")
    return [(padded[a:b], padded[b : b + size]) for a, b, size in places]


def _legible(parts: list[tuple[bytes, bytes]]) -> bytes:
    """Join `_parts` to a file that astropy takes as it is."""
    return b"".join(piece for head, data in parts for piece in (printable(head), data))


def _scaling(hdu: "ImageHDU") -> Scaling:
    header, dtype = hdu.header, hdu.data.dtype
    blank = header.get("BLANK") if dtype.kind != "f" else None
    return Scaling(dtype, header.get("BSCALE", 1), header.get("BZERO", 0), blank)


def _axes(hdu: "ImageHDU") -> str:
    """Name the axes by their types. Planes of unknown meaning stay apart."""
    letters = "YX"
    for number, size in enumerate(hdu.shape[-3::-1], 3):
        kind = str(hdu.header.get(f"CTYPE{number}") or ("RGB" if size == 3 else ""))
        named = (a for a, names in _LETTERS.items() if re.match(names, kind.upper()))
        free = (a for a in named if a not in letters and size > 1)
        letters = next(free, "N") + letters
    return letters


def _contents(parts: list[tuple[bytes, bytes]], images: list[int]) -> dict[Tag, object]:
    """Return the cards of each HDU, and the data of those that are only copied."""
    found: dict[str, object] = {}
    for i, (header, data) in enumerate(parts):
        kept = (card for card in cards(header) if not re.match(_STORAGE_CARDS, card))
        found[f"header {i}"] = frozenset(kept) or None
        found[f"data {i}"] = None if i in images else data or None
    return tags_of("FITS", found)


def read(path: Path, request: Request) -> list[Page]:
    """Read the science images, or else the HDUs that are wanted."""
    with unzipped(path) as stream:
        parts, wanted = _parts(stream.read()), request.wanted
    with _opened(_legible(parts)) as file:
        arrays = {i: hdu for i, hdu in enumerate(file) if hdu.is_image}
        images = {i: h for i, h in arrays.items() if len(h.shape) > 1 and all(h.shape)}
        if not images:
            raise ValueError("it holds no image")
        request.check_size(sum(math.prod(hdu.shape) for hdu in images.values()))
        numbers = named_images(images, wanted) if wanted else science_images(images)
        chosen = {i: images.pop(i) for i in numbers}
        if not chosen:
            raise ValueError(
                f"none of its HDUs is known to be a science image: {listed(images)}. "
                "Choose with --hdu (in Python, hdu)"
            )
        note = f"took HDU {listed(chosen)}, and left {listed(images)} (see --hdu)"
        pages, metadata = [], Metadata(tags=_contents(parts, list(chosen)))
        for i, hdu in chosen.items():
            values, exact = _scaling(hdu).read(hdu.data)
            pattern = hdu.header.get("BAYERPAT", file[0].header.get("BAYERPAT"))
            storage = Storage(
                is_mosaic=bool(
                    re.fullmatch("[RGBCMY]{4}", str(pattern).strip().upper())
                ),
                is_exact=exact,
                rounded=_scaling(hdu).rounded,
                selector=str(i),
                note=note if images else "",
                layout=parts,
            )
            pages.append(Page(values, "grey", None, metadata, storage, _axes(hdu)))
        return pages


def write(path: Path, pages: Sequence[Page]) -> None:
    if not isinstance(layout := storage_of(pages[0]).layout, list):
        fits = import_extra("astropy.io.fits", "fits", "FITS")
        return write_parts(path, [_serialised(fits.PrimaryHDU(pages[0].pixels))])
    parts = list(layout)
    numbers = [int(storage_of(page).selector or 0) for page in pages]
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
        legible, data = new_parts[i]
        header = with_odd_cards(legible, parts[i][0])
        parts[i] = (header if header == legible else _summed(header, data)), data
    write_parts(path, (piece for part in parts for piece in part))


def _summed(header: bytes, data: bytes) -> bytes:
    """Renew the CHECKSUM of a header with bytes that astropy's public calls refuse."""
    hdu = import_extra("astropy.io.fits", "fits", "FITS").PrimaryHDU()
    zeroed = re.sub(_CHECKSUM, b"0" * 16, header)
    total = hdu._compute_checksum(np.frombuffer(zeroed + data, "u1"))  # noqa: SLF001
    return re.sub(_CHECKSUM, hdu._char_encode(~total).encode(), header)  # noqa: SLF001


def _serialised(file: "HDUList") -> bytes:
    file.writeto(result := io.BytesIO(), output_verify="ignore")
    return result.getvalue()


def _replace(hdu: "ImageHDU", page: Page) -> None:
    if storage_of(page).is_retyped:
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
