"""Zarr and OME-Zarr, in versions 2 and 3. Images stream through Dask."""

import math
import shutil
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from tqdm import tqdm

from .._core.atomic import is_within
from .._core.extras import import_extra
from .._core.images import is_lazy
from .._core.lazy import chunks_for
from .._core.streaming import chunk_by_chunk
from ._ome_zarr import find_images, shrink
from ._picture import Page
from ._stored import check_array, check_size

_REST = "Zarr attributes and other arrays"
#: A chunk of a series holds all its time, but no more values than this.
_MOST_OF_SERIES = 1 << 27
#: The files that describe an array or a group.
_METADATA = "zarr.json", ".zarray", ".zgroup", ".zattrs"


def is_store(path: Path) -> bool:
    """Tell whether a path is a folder with a Zarr array or group."""
    return path.is_dir() and any((path / name).is_file() for name in _METADATA[:3])


def _open(path: Path, mode: str = "r") -> Any:
    zarr = import_extra("zarr", "zarr", "Zarr")
    store = zarr.storage.LocalStore(path, read_only=mode == "r")
    if (path / ".zgroup").is_file():
        return zarr.open_group(store, mode=mode, use_consolidated=False)
    return zarr.open(store, mode=mode)


class _Reader:
    """A Zarr array for Dask, whose errors say that the store is at fault."""

    def __init__(self, array: Any) -> None:
        self.array, self.shape, self.ndim = array, array.shape, array.ndim
        self.dtype = array.dtype

    def __getitem__(self, window: Any) -> Any:
        try:
            return self.array[window]
        except MemoryError:
            raise
        except Exception as error:  # the codecs raise many kinds
            raise ValueError(f"A chunk is damaged or cut off ({error}).") from error


def read(
    path: Path, max_pixels: float | None, wanted: Sequence[str] = ()
) -> list[Page]:
    """Describe the images, or else the arrays that are ``wanted``."""
    path, da = path.resolve(), import_extra("dask.array", "zarr", "Zarr")
    images, others = find_images(_open(path), wanted)
    left = f"left {', '.join(others[:3])}{' and more' * (len(others) > 3)} (see --hdu)"
    pages = []
    for levels, axes, note in images:
        array = _open(path / levels[0])
        check_array(array.shape, array.dtype)
        check_size(math.prod(array.chunks), max_pixels)
        stored = array.chunks
        chunks = chunks_for(array.shape, axes, stored)
        if {"Z", "T"} <= set(axes) and math.prod(chunks) > _MOST_OF_SERIES:
            axes = axes.replace("T", "N")
            note = "its volumes are too large to take together"
            chunks = chunks_for(array.shape, axes, stored)
        values = da.from_array(_Reader(array), chunks, name=False, asarray=False)
        nodata = array.attrs.get("_FillValue")
        storage = {"nodata": nodata} if isinstance(nodata, int | float) else {}
        note = "; ".join(filter(None, [note, left if others else ""]))
        tags = {_REST: (path, levels)}
        pages.append(Page(values, "grey", None, tags, storage, axes, _note=note))
    return pages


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


def _emptied(path: Path, dtype: Any) -> Any:
    """Open an array that has only its metadata, changing its dtype if need be."""
    old = _open(path, "r+")
    if old.dtype == dtype:
        return old
    meta = old.metadata
    if meta.zarr_format == 2:
        keys = {"name": "v2", "separator": meta.dimension_separator}
    else:
        keys = meta.chunk_key_encoding
    return import_extra("zarr", "zarr", "Zarr").create_array(
        path,
        shape=old.shape,
        dtype=dtype,
        chunks=old.chunks,
        shards=old.shards,
        compressors=old.compressors or None,
        fill_value=None if old.fill_value is None else float(old.fill_value),
        attributes=dict(old.attrs),
        chunk_key_encoding=keys,
        dimension_names=getattr(meta, "dimension_names", None),
        zarr_format=meta.zarr_format,
        overwrite=True,
    )


def _fill(array: Any, values: Any) -> None:
    if not is_lazy(values):
        array[...] = values
        return
    chunks = chunk_by_chunk(values)
    for window, chunk in tqdm(chunks, "Chunks", values.npartitions, disable=None):
        array[window] = chunk


def write(target: Path, pages: Sequence[Page], tags: Sequence[dict[str, Any]]) -> None:
    """Write pages into an empty folder, with all else that their store had."""
    zarr = import_extra("zarr", "zarr", "Zarr")
    if _REST not in pages[0]._tags:
        zarr.create_array(target, data=pages[0].pixels)
        return
    source, pyramids = tags[0][_REST][0], [own.pop(_REST)[1] for own in tags]
    if is_within(target, source):
        raise ValueError(f"The result cannot go inside the store {source}.")
    _copy_all_but(source, target, {source / own for paths in pyramids for own in paths})
    for page, paths in zip(pages, pyramids, strict=True):
        levels = [_emptied(target / path, page.pixels.dtype) for path in paths]
        _fill(levels[0], page.pixels)
        for large, small in pairwise(levels):
            shrink(large, small)
    # Consolidated metadata holds each array's dtype a second time.
    if any(page._storage.get("retyped") for page in pages):
        index = getattr(_open(target).metadata, "consolidated_metadata", None)
        if index or (target / ".zmetadata").exists():
            zarr.consolidate_metadata(target)
