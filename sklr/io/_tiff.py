"""TIFF, through tifffile."""

import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import PHOTOMETRIC

from ._picture import (
    CHANNELS,
    Page,
    check_size,
    page_of,
    samples_of,
    storage_of,
)

_NAMED = {34675: "ICC profile", 700: "XMP", 274: "orientation"}
#: Tags that lead to other parts of the file, and so cannot be copied.
_LINKS = {34665: "EXIF directory", 34853: "GPS directory", 330: "sub-images"}
#: Tags that describe the picture and not its storage: names, dates, positions, colour,
#: IPTC, GeoTIFF and GDAL.
_COPIED = (
    *(269, 271, 272, 285, 286, 287, 297, 306, 315, 316, 318, 319, 33432, 33723),
    *(33550, 33922, 34264, 34735, 34736, 34737, 42112, 42113, 50838, 50839),
)
_UNITS_PER_INCH = {2: 1.0, 3: 2.54}


@contextmanager
def _errors_raised() -> Iterator[None]:
    """Raise what tifffile only logs, such as a list of pages that is cut off."""
    thread, errors = threading.get_ident(), []

    def keep(record: logging.LogRecord) -> bool:
        if serious := record.thread == thread and record.levelno >= logging.ERROR:
            errors.append(record.getMessage())
        return not serious

    logging.getLogger("tifffile").addFilter(keep)
    try:
        yield
    finally:
        logging.getLogger("tifffile").removeFilter(keep)
    if errors:
        raise ValueError(f"it is damaged or cut off ({errors[0]})")


def read(stream: BinaryIO, max_pixels: float | None) -> list[Page]:
    with _errors_raised(), tifffile.TiffFile(stream) as file:
        pages = [page.aspage() for page in file.pages]
        if not pages:
            raise ValueError("it is damaged or cut off (it has no pages)")
        # A hundred bands take as much memory as 25 colour pictures.
        check_size(sum(p.size // min(p.samplesperpixel, 4) for p in pages), max_pixels)
        if len(pages) == 1 and file.series[0].size > pages[0].size:
            raise ValueError("its stack has no page for each plane; save it as BigTIFF")
        ends = (np.add(p.dataoffsets, p.databytecounts).max() for p in pages)
        if max(ends) > file.filehandle.size:
            raise ValueError("it is cut off")
        return [_read_page(page) for page in pages]


def _read_page(page: Any) -> Page:
    if page.axes not in ("YX", "YXS", "SYX"):
        raise ValueError(f"pages with axes {page.axes} are not supported")
    samples, kind = page.asarray(), page.photometric
    samples = np.moveaxis(samples, 0, 2) if page.axes == "SYX" else samples
    samples = samples.astype(np.uint8) if samples.dtype == bool else samples
    storage = {"photometric": kind, "extrasamples": page.extrasamples or None}
    if kind == PHOTOMETRIC.PALETTE and samples.ndim == 2:
        samples, storage = _palette(page.colormap)[samples], {}
        kind = PHOTOMETRIC.RGB
    elif kind == PHOTOMETRIC.YCBCR and page.compression in (6, 7):  # decoded to RGB
        kind = storage["photometric"] = PHOTOMETRIC.RGB
    packed = samples.dtype.kind == "u" and page.bitspersample != 8 * samples.itemsize
    if storage and packed:
        storage["bitspersample"] = int(np.max(page.bitspersample))
    if page.axes == "SYX":
        storage["planarconfig"] = "separate"

    if kind in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE):
        mode = "bands" if samples.ndim == 3 and not any(page.extrasamples) else "grey"
    elif kind in (PHOTOMETRIC.RGB, PHOTOMETRIC.SEPARATED):
        mode = "rgb" if kind == PHOTOMETRIC.RGB else "cmyk"
    else:
        name = getattr(kind, "name", kind)
        raise ValueError(
            f"its colour space, {name}, is not supported; convert it to RGB"
        )
    if np.atleast_3d(samples).shape[2] < CHANNELS.get(mode, 1):
        raise ValueError(f"it has too few channels for {mode}")
    return page_of(samples, mode, _tags=_read_tags(page, storage), _storage=storage)


def _palette(colormap: np.ndarray) -> np.ndarray:
    """Return the colours, in 8 bits where the 16 are only a way of writing 8."""
    if not (colormap % 257).any() or not (colormap % 256).any():
        return (colormap.T >> 8).astype(np.uint8)
    return colormap.T.astype(np.uint8) if colormap.max() < 256 else colormap.T


def _read_tags(page: Any, storage: dict[str, Any]) -> dict[str, Any]:
    """Return the metadata, and add to ``storage`` that which tifffile writes itself."""
    found = page.tags
    tags = {name: found[code].value for code, name in _NAMED.items() if code in found}
    tags |= {name: True for code, name in _LINKS.items() if code in found}
    if tags.get("orientation") not in range(2, 9):
        tags.pop("orientation", None)
    if copied := [found[code].astuple() for code in _COPIED if code in found]:
        # Raw values are in the file's byte order, which the copy must then share.
        tags["TIFF tags"], storage["byteorder"] = copied, page.parent.byteorder
    # tifffile's own description holds the shape, which expanding a palette changes.
    outdated = page.photometric == PHOTOMETRIC.PALETTE and page.is_shaped
    if page.description and not outdated:
        storage["description"] = page.description.encode()
        if not page.is_shaped:
            tags["description"] = True
    ratios = [found.valueof(code, (0, 0)) for code in (282, 283)]
    if np.shape(ratios) == (2, 2) and np.all(ratios):
        storage["resolution"], storage["resolutionunit"] = ratios, page.resolutionunit
        if per_inch := _UNITS_PER_INCH.get(page.resolutionunit):
            tags["resolution"] = tuple(a / b * per_inch for a, b in ratios)
    return tags


def write(
    stream: BinaryIO, pages: Sequence[Page], tags: Sequence[dict[str, Any]]
) -> None:
    """Write pages, taking from their ``tags`` all that is written."""
    big = sum(samples_of(page).nbytes for page in pages) > 2**31
    orders = (storage_of(p)["byteorder"] for p in pages if "byteorder" in storage_of(p))
    order = next(orders, None)
    with tifffile.TiffWriter(stream, bigtiff=big, byteorder=order, ome=False) as file:
        for page, own in zip(pages, tags, strict=True):
            samples, options = _stored(page)
            extras = list(own.pop("TIFF tags", ()))
            if "orientation" in own:
                extras.append((274, "H", 1, own.pop("orientation"), False))
            if xmp := own.pop("XMP", None):
                extras.append((700, "B", len(xmp), xmp, False))
            if "resolution" in own:
                options.setdefault("resolution", own.pop("resolution"))
                options.setdefault("resolutionunit", 2)
            own.pop("description", None)
            profile = own.pop("ICC profile", None)
            extras = [(*tag[:4], False) for tag in extras]
            file.write(
                samples,
                iccprofile=profile,
                extratags=extras,
                metadata=None,
                software=False,
                **options,
            )


def _stored(page: Page) -> tuple[np.ndarray, dict[str, Any]]:
    """Return the samples as they go in the file, and the options that say how."""
    samples = samples_of(page)
    options: dict[str, Any] = {
        "photometric": {"rgb": "rgb", "cmyk": "separated"}.get(page.mode, "minisblack"),
        "planarconfig": "contig" if samples.ndim == 3 else None,
        "extrasamples": None if page.alpha is None else ["unassalpha"],
        "compression": "zlib",
    } | storage_of(page)
    options.pop("byteorder", None)
    if bits := options.get("bitspersample"):
        samples = np.minimum(samples, 2**bits - 1)
        samples = samples.astype(bool) if bits == 1 else samples
        options["compression"] = None
    if options["planarconfig"] == "separate":
        samples = np.moveaxis(samples, 2, 0)
    return samples, options
