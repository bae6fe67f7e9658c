"""TIFF, through tifffile."""

import logging
import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from .._metadata import Metadata, Place, Storage, Tag
from .._page import CHANNELS, Page, metadata_of, samples_of, storage_of, with_storage
from .._request import Request
from .tiff_directories import complete, unreferenced
from .tiff_tags import (
    Layout,
    add_tags,
    directories_of,
    has_links,
    lone_ome,
    nodata_of,
    read_tags,
)

if TYPE_CHECKING:
    from tifffile import TiffPage, TiffPageSeries

_MODES = {
    **dict.fromkeys((0, 1, PHOTOMETRIC.PALETTE, PHOTOMETRIC.MASK), "grey"),
    PHOTOMETRIC.RGB: "rgb",
    PHOTOMETRIC.SEPARATED: "cmyk",
}


@contextmanager
def _logged_errors() -> Iterator[list[str]]:
    """Collect what tifffile only logs, such as a list of pages that is cut off."""
    thread, errors = threading.get_ident(), []

    def keep(record: logging.LogRecord) -> bool:
        if record.thread == thread and record.levelno >= logging.ERROR:
            errors.append(record.getMessage())
        return record.thread != thread

    logging.getLogger("tifffile").addFilter(keep)
    try:
        yield errors
    finally:
        logging.getLogger("tifffile").removeFilter(keep)


def read(path: Path, request: Request) -> list[Page]:
    with (
        _logged_errors() as errors,
        tifffile.TiffFile(path, _multifile=False) as file,
    ):
        stored = [page.aspage() for page in file.pages]
        bad_tags = [error for error in errors if "TiffTag" in error]
        if len(errors) > len(bad_tags) or not stored:
            cause = next((e for e in errors if e not in bad_tags), "it has no pages")
            raise ValueError(f"it is damaged or cut off ({cause})")
        ends = [np.add(p.dataoffsets, p.databytecounts).max() for p in stored]
        if max(ends) > file.filehandle.size:
            raise ValueError("it is cut off")
        series = []
        with suppress(Exception):  # its pages are then taken one by one
            series = list(filter(_is_stack, file.series))
        crowded = len(stored) == 1 and any(s.size > s.keyframe.size for s in series)
        # A hundred bands take as much memory as 25 colour pictures.
        parts = series if crowded else stored
        bands = [min(part.keyframe.samplesperpixel, 4) for part in parts]
        size = sum(part.size // n for part, n in zip(parts, bands, strict=True))
        request.check_size(size)
        for page in stored:
            _check_colour_space(page)
        pages = (
            _planes(series[0]) if crowded else [_page(p, p.asarray()) for p in stored]
        )
        metadata, layout = metadata_of(pages[0]), _layout(pages[0])
        metadata.tags[Tag("TIFF", "tag that is damaged")] = bool(bad_tags) or None
        trailer = None
        if not (crowded or any(map(has_links, stored))):  # which hide where bytes lie
            has_more, trailer = unreferenced(file, stored)
            stray = Tag("TIFF", "bytes that no directory points to")
            metadata.tags[stray] = has_more or None
        if file.is_ome and (xml := lone_ome(layout.options["description"])):
            layout.options["description"] = xml
        elif file.is_ome:
            layout, series = layout._replace(name_in_set=path.name), []
        first = replace(pages[0], _metadata=replace(metadata, trailer=trailer))
        return _placed(
            [with_storage(first, layout=layout), *pages[1:]], series, crowded
        )


def _layout(page: Page) -> Layout:
    layout = storage_of(page).layout
    return layout if isinstance(layout, Layout) else Layout(None, {})


def name_in_set(page: Page) -> str | None:
    return _layout(page).name_in_set


def _planes(series: "TiffPageSeries") -> list[Page]:
    """Read a stack that has one directory for all its planes, as huge ones do."""
    first = series.keyframe
    pages = [_page(first, a) for a in series.asarray().reshape(-1, *first.shape)]
    options = _layout(pages[0]).options
    description = options.pop("description", b"")
    rest = _layout(pages[0])._replace(options=dict(options))
    options["description"] = description.replace(b', "truncated": true', b"")
    others = (replace(page, _metadata=Metadata()) for page in pages[1:])
    return [pages[0], *(with_storage(page, layout=rest) for page in others)]


def _ends_in_page(series: "TiffPageSeries") -> bool:
    """Tell whether a series is made of pictures, as nearly all are.

    tifffile stores an array of any axes by its last two or three, whatever they mean.
    """
    page = series.keyframe
    axes = series.axes.replace("YXC", "YXS") if page.axes == "YXS" else series.axes
    same = axes.endswith(page.axes) and series.shape[-page.ndim :] == page.shape
    return same or not {"Y", "X"} <= set(axes)


def _is_stack(series: "TiffPageSeries") -> bool:
    return series.size > series.keyframe.size or not _ends_in_page(series)


def _placed(
    pages: list[Page], series: list["TiffPageSeries"], crowded: bool
) -> list[Page]:
    """Tell each page of a stack its place there."""
    for stack, each in enumerate(series):
        if _ends_in_page(each):
            outer = each.ndim - each.keyframe.ndim
            letters = "".join(a if a in "ZTC" else "N" for a in each.axes[:outer])
            shape, declared = each.shape[:outer], ()
        else:
            named = each.axes if "C" in each.axes else each.axes.replace("S", "C")
            letters = "".join(a if a in "ZTCYX" else "N" for a in named)
            shape, declared = (each.size // each.keyframe.size,), each.shape
        members = range(len(pages)) if crowded else [p and p.index for p in each.pages]
        if len(members) == math.prod(shape) and all(type(i) is int for i in members):
            for number, i in enumerate(members):
                place = Place(stack, letters, shape, number, declared)
                pages[i] = with_storage(pages[i], place=place)
    return pages


def _check_colour_space(page: "TiffPage") -> None:
    kind, is_jpeg = page.photometric, page.compression in (6, 7)
    if kind not in _MODES and not (kind == PHOTOMETRIC.YCBCR and is_jpeg):
        name = getattr(kind, "name", kind)
        raise ValueError(
            f"its colour space, {name}, is not supported; convert it to RGB"
        )


def _page(page: "TiffPage", samples: np.ndarray) -> Page:
    if page.axes not in ("YX", "YXS", "SYX"):
        raise ValueError(f"pages with axes {page.axes} are not supported")
    samples = np.moveaxis(samples, 0, 2) if page.axes == "SYX" else samples
    samples = np.atleast_3d(samples.astype("u1") if samples.dtype == bool else samples)
    kind, extras = page.photometric, tuple(page.extrasamples)
    options: dict[str, Any] = {"subfiletype": int(page.subfiletype)}
    metadata, top = read_tags(page, options), None
    if kind == PHOTOMETRIC.PALETTE and not _is_lookup_table(page):
        colours = _palette(page.colormap)[samples[..., 0]]
        rest = samples[..., 1:].astype(colours.dtype)
        rest *= 257 if colours.itemsize > samples.itemsize else 1
        samples, kind = np.dstack([colours, rest]), PHOTOMETRIC.RGB
        del metadata.tags[Tag("TIFF", "tag ColorMap")]
        if page.is_shaped:  # tifffile's own description holds the shape
            del options["description"]
            metadata.tags.pop(Tag("TIFF", "description"), None)
    elif kind == PHOTOMETRIC.YCBCR:  # a JPEG, which is decoded to RGB
        kind = PHOTOMETRIC.RGB
    elif samples.dtype.kind == "u" and page.bitspersample != 8 * samples.itemsize:
        top = 2 ** int(np.max(page.bitspersample)) - 1
    if page.is_tiled and not (page.tilelength % 16 or page.tilewidth % 16):
        options["tile"] = page.tilelength, page.tilewidth
    mode = _MODES[kind]
    if (spare := samples.shape[2] - CHANNELS[mode]) < 0:
        raise ValueError(f"it has too few channels for {mode}")
    # A fourth sample with no word on it is alpha by custom.
    extras = (extras or ((2,) if mode == "rgb" and spare == 1 else ()))[:spare]
    extras += (0,) * (spare - len(extras))
    options |= {"photometric": kind, "extrasamples": extras or None}
    is_alpha = np.array((0,) * CHANNELS[mode] + extras) > 0
    pixels = samples[..., ~is_alpha] if is_alpha.any() else samples
    alpha = samples[..., is_alpha] if is_alpha.any() else None
    pixels = pixels[..., 0] if pixels.shape[2] == 1 else pixels
    mode = "bands" if mode == "grey" and pixels.ndim > 2 else mode
    storage = Storage(
        top=top,
        nodata=None if page.is_mask else nodata_of(page.parent.pages.first),
        zero_is_white=kind == PHOTOMETRIC.MINISWHITE,
        is_premultiplied=EXTRASAMPLE.ASSOCALPHA in extras,
        is_planar=page.axes == "SYX",
        is_overview=page.is_reduced,
        is_image=not page.is_mask,
        layout=Layout(page.parent.byteorder, options),
    )
    return Page(pixels, mode, alpha, metadata, storage)


def _is_lookup_table(page: "TiffPage") -> bool:
    """Tell a microscopist's way of showing measurements from a set of colours."""
    steps = np.abs(np.diff(page.colormap.astype(float))).max(axis=0)
    scientific = page.parent.is_imagej or page.parent.is_ome or page.parent.is_lsm
    return scientific and np.quantile(steps, 0.7) <= page.colormap.max() / 20


def _palette(colormap: np.ndarray) -> np.ndarray:
    """Return the colours, in 8 bits where the 16 are only a way of writing 8."""
    if not (colormap % 257).any() or not (colormap % 256).any():
        return (colormap.T >> 8).astype(np.uint8)
    return colormap.T.astype(np.uint8) if colormap.max() < 256 else colormap.T


def write(path: Path, pages: Sequence[Page]) -> None:
    big = sum(samples_of(page).nbytes for page in pages) > 0.9 * 2**32
    # Opaque tags are in the file's byte order, but tifffile packs bits only in its own.
    packed = any((storage_of(page).top or 0) > 255 for page in pages)
    order = None if packed else _layout(pages[0]).byte_order
    with tifffile.TiffWriter(path, bigtiff=big, byteorder=order, ome=False) as file:
        for page in pages:
            samples, options = _stored(page)
            add_tags(page, options)
            file.write(samples, metadata=None, software=False, **options)
    complete(path, [directories_of(page) for page in pages])


def _stored(page: Page) -> tuple[np.ndarray, dict[str, Any]]:
    """Return the samples as they go in the file, and the options that say how."""
    samples = samples_of(page)
    options: dict[str, Any] = {
        "photometric": {"rgb": "rgb", "cmyk": "separated"}.get(page.mode, "minisblack"),
        "planarconfig": "contig" if samples.ndim == 3 else None,
        "extrasamples": None if page.alpha is None else (2,),
        "compression": "zlib",
    } | _layout(page).options
    if page.alpha is not None and not all(extras := options["extrasamples"]):
        is_alpha = np.pad(extras, (samples.shape[2] - len(extras), 0)) > 0
        samples = samples[..., np.argsort(np.argsort(is_alpha, kind="stable"))]
    if samples.dtype.kind == "f":
        if options["photometric"] == PHOTOMETRIC.PALETTE:
            options["photometric"] = "minisblack"
    elif top := storage_of(page).top:
        samples = np.minimum(samples, top)
        samples = samples.astype(bool) if top == 1 else samples
        options |= {
            "bitspersample": top.bit_length(),
            "compression": None,
            "tile": None,
        }
    if storage_of(page).is_planar:
        options["planarconfig"] = "separate"
        samples = np.moveaxis(samples, 2, 0)
    return samples, options
