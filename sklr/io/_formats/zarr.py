"""Zarr and OME-Zarr, in versions 2 and 3. Images stream through Dask."""

import base64
import json
import math
import os
import re
import shutil
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from tqdm import tqdm

from ..._arrays.images import is_lazy
from ..._arrays.missing import NoData
from ..._arrays.types import DaskArray
from ..._run.lazy import chunks_for
from ..._run.streaming import chunk_by_chunk
from ..._support.atomic import is_within
from ..._support.extras import import_extra
from .._metadata import Metadata, Storage, Tag
from .._page import Page, storage_of
from .._request import Request, check_array
from .ome_zarr import Pyramid, find_images, shrink

if TYPE_CHECKING:
    import zarr

#: A chunk of a series holds all its time, but no more values than this.
_MAX_SERIES_VALUES = 1 << 27
#: The files that describe an array or a group.
_METADATA = "zarr.json", ".zarray", ".zgroup", ".zattrs"
#: Those that may hold a copy of the metadata of all the arrays below them.
_CONSOLIDATED = "zarr.json", ".zmetadata"
#: The name of a chunk, in either version and with either separator.
_CHUNK_KEY = r"(c[./])?\d+([./]\d+)*"
#: The length of a float's ``_FillValue`` in Zarr 3.
_BASE64_OF_DOUBLE = 12


def is_store(path: Path) -> bool:
    """Tell whether a path is a folder with a Zarr array or group."""
    return path.is_dir() and any((path / name).is_file() for name in _METADATA[:3])


def _open(path: Path, mode: str = "r") -> "zarr.Group | zarr.Array":
    zarr = import_extra("zarr", "zarr", "Zarr")
    store = zarr.storage.LocalStore(path, read_only=mode == "r")
    if (path / ".zgroup").is_file():
        return zarr.open_group(store, mode=mode, use_consolidated=False)
    return zarr.open(store, mode=mode)


class _Reader:
    """A Zarr array for Dask, whose errors say that the store is at fault."""

    def __init__(self, array: "zarr.Array", folder: Path) -> None:
        self.array, self.shape, self.ndim = array, array.shape, array.ndim
        self.dtype, self.folder = array.dtype, folder

    def __getitem__(self, window: tuple[slice, ...]) -> np.ndarray:
        if not is_store(self.folder):  # Zarr would give the fill value for each chunk
            raise ValueError(
                f"A worker cannot see {self.folder}. All must, at that path."
            )
        try:
            return self.array[window]
        except MemoryError:
            raise
        except Exception as error:  # the codecs raise many kinds
            raise ValueError(f"A chunk is damaged or cut off ({error}).") from error


def _files_in(array: Path, chunks: bool) -> Iterator[Path]:
    """Yield an array's chunks, or else the files that someone has put beside them."""
    for path in array.rglob("*"):
        is_chunk = re.fullmatch(_CHUNK_KEY, path.relative_to(array).as_posix())
        if path.is_file() and bool(is_chunk) == chunks and path.name not in _METADATA:
            yield path


class _Layout(NamedTuple):
    store: Path
    pyramid: Pyramid


@dataclass(eq=False)
class _Rest:
    """All that a store holds but its images' chunks. It is listed only if compared."""

    store: Path
    arrays: set[str]

    def _contents(self) -> dict[Path, object]:
        found: dict[Path, object] = {}
        for folder, folders, names in os.walk(self.store, followlinks=True):
            place = Path(folder).relative_to(self.store)
            if "/".join(place.parts) in self.arrays:
                folders.clear()
                found[place] = set(_open(Path(folder)).attrs)
            else:
                # Metadata is written again if it was consolidated.
                sizes = {
                    n: n in _CONSOLIDATED or Path(folder, n).stat().st_size
                    for n in names
                }
                found[place] = sizes
        return found

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Rest) and self._contents() == other._contents()


def _nodata(array: "zarr.Array") -> float | None:
    """Return what marks missing pixels, by the CF conventions as xarray writes them."""
    value = array.attrs.get("_FillValue", array.attrs.get("missing_value"))
    if value is None and "_ARRAY_DIMENSIONS" in array.attrs:
        value = None if array.fill_value is None else array.fill_value.item()
    if isinstance(value, str) and len(value) == _BASE64_OF_DOUBLE:
        (value,) = struct.unpack("<d", base64.b64decode(value))
    return value if isinstance(value, int | float) and value == value else None


def read(path: Path, request: Request) -> list[Page]:
    """Describe the images, or else the arrays that are wanted."""
    path, da = path.resolve(), import_extra("dask.array", "zarr", "Zarr")
    try:
        images, others = find_images(_open(path), request.wanted)
    except (KeyError, ValueError) as error:
        if "codec" not in f"{type(error)} {error}".lower():
            raise
        raise ValueError(f"it needs a codec that is not installed ({error})") from None
    left = f"left {', '.join(others[:3])}{' and more' * (len(others) > 3)} (see --hdu)"
    rest = _Rest(path, {level for image in images for level in image.levels})
    metadata, pages = (
        Metadata(tags={Tag("Zarr", "attributes and other arrays"): rest}),
        [],
    )
    for image in images:
        (first, *_), axes, note, _ = image
        array = _open(path / first)
        check_array(array.shape, array.dtype)
        is_empty = next(_files_in(path / first, chunks=True), None) is None
        if is_empty and array.size > (request.max_pixels or math.inf):
            raise ValueError(f"it declares the shape {array.shape}, but has no data")
        request.check_size(math.prod(array.chunks))
        chunks = chunks_for(array.shape, axes, array.chunks)
        if {"Z", "T"} <= set(axes) and math.prod(chunks) > _MAX_SERIES_VALUES:
            axes = axes.replace("T", "N")
            note = "its volumes are too large to take together"
            chunks = chunks_for(array.shape, axes, array.chunks)
        reader = _Reader(array, path / first)
        values = da.from_array(reader, chunks, name=False, asarray=False)
        storage = Storage(
            nodata=_nodata(array),
            selector=first or "/",
            note="; ".join(filter(None, [note, left if others else ""])),
            layout=_Layout(path, image),
        )
        pages.append(Page(values, "grey", None, metadata, storage, axes))
    return pages


def _check_blosc(folder: Path) -> None:
    """Refuse chunks that are shorter than they say, which Blosc decodes as rubbish."""
    array = _open(folder)
    if array.shards or "blosc" not in str(array.compressors[-1:]).lower():
        return
    for path in _files_in(folder, chunks=True):
        with path.open("rb") as stream:
            declared = int.from_bytes(stream.read(16)[12:], "little")
        if path.stat().st_size < max(declared, 16):
            raise ValueError(f"A chunk is damaged or cut off ({path}).")


def _copy_all_but(source: Path, target: Path, arrays: set[Path]) -> None:
    """Copy a store, leaving out the chunks of some arrays."""
    target.mkdir(exist_ok=True)
    for path in source.iterdir():
        if source in arrays and path.name not in _METADATA:
            continue
        if path.is_dir():
            _copy_all_but(path, target / path.name, arrays)
        else:
            shutil.copyfile(path, target / path.name)


def _emptied(path: Path, dtype: np.dtype, nodata: NoData) -> "zarr.Array":
    """Open an array that has only its metadata, changing its dtype if need be."""
    zarr, old = import_extra("zarr", "zarr", "Zarr"), _open(path, "r+")
    # With no fill value, a chunk that is left out would be undefined.
    config = {"write_empty_chunks": old.fill_value is None}
    if old.dtype.newbyteorder("=") == dtype.newbyteorder("="):
        with zarr.config.set({f"array.{name}": on for name, on in config.items()}):
            return _open(path, "r+")
    meta, attributes = old.metadata, dict(old.attrs)
    if nodata is not None and "_FillValue" in attributes and meta.zarr_format == 3:
        attributes["_FillValue"] = base64.b64encode(struct.pack("<d", nodata)).decode()
    if meta.zarr_format == 2:
        keys = {"name": "v2", "separator": meta.dimension_separator}
    else:
        keys = meta.chunk_key_encoding
    return zarr.create_array(
        path,
        shape=old.shape,
        dtype=dtype,
        chunks=old.chunks,
        shards=old.shards,
        compressors=old.compressors or None,
        fill_value=None if old.fill_value is None else float(old.fill_value),
        attributes=attributes,
        config=config,
        chunk_key_encoding=keys,
        dimension_names=getattr(meta, "dimension_names", None),
        zarr_format=meta.zarr_format,
        overwrite=True,
    )


def _fill(array: "zarr.Array", values: DaskArray) -> None:
    if not is_lazy(values):
        array[...] = values
        return
    chunks = chunk_by_chunk(values)
    for window, chunk in tqdm(chunks, "Chunks", values.npartitions, disable=None):
        array[window] = chunk
        if not np.array_equal(array[window], chunk, equal_nan=True):
            raise ValueError("A chunk came back with other values than were written.")


def write(path: Path, pages: Sequence[Page]) -> None:
    """Write pages into an empty folder, with all else that their store had."""
    zarr = import_extra("zarr", "zarr", "Zarr")
    layouts = [
        layout
        for page in pages
        if isinstance(layout := storage_of(page).layout, _Layout)
    ]
    if not layouts:
        zarr.create_array(path, data=pages[0].pixels)
        return
    source = layouts[0].store
    if is_within(path, source):
        raise ValueError(f"The result cannot go inside the store {source}.")
    arrays = {source / level for _, pyramid in layouts for level in pyramid.levels}
    _copy_all_but(source, path, arrays)
    for page, (_, pyramid) in zip(pages, layouts, strict=True):
        _check_blosc(source / pyramid.levels[0])
        nodata = storage_of(page).nodata
        levels = [
            _emptied(path / name, page.pixels.dtype, nodata) for name in pyramid.levels
        ]
        for name in pyramid.levels:
            for other in _files_in(source / name, chunks=False):
                copy = path / other.relative_to(source)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(other, copy)
        _fill(levels[0], page.pixels)
        sizes = np.array(
            pyramid.scales or np.zeros((len(levels), page.pixels.ndim)), float
        )
        factors = sizes[1:] / np.where(sizes[0], sizes[0], 1)
        for small, along in zip(levels[1:], factors, strict=True):
            shrink(levels[0], small, along, nodata)
        if storage_of(page).is_retyped:
            _consolidate_again(path, pyramid.levels[0])


def _consolidate_again(store: Path, array: str) -> None:
    """Renew the copies of an array's dtype that the groups above it may hold."""
    for folder in (store / parent for parent in Path(array).parents):
        index = folder / "zarr.json"
        has_copy = index.exists() and json.loads(index.read_bytes()).get(
            "consolidated_metadata"
        )
        if has_copy or (folder / ".zmetadata").exists():
            import_extra("zarr", "zarr", "Zarr").consolidate_metadata(folder)
