"""Applying a local function to images, whether they are in memory or in Dask."""

import uuid
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .images import is_lazy
from .tiling import Footprint, blocks


def _call(function: Callable[..., Any], *parts: Any, facts: Any) -> Any:
    return function(*parts, facts)


def blockwise(
    function: Callable[..., Any],
    images: list[Any],
    facts: Any,
    meta: Any,
    halo: int = 0,
) -> Any:
    """Return ``function(*images, facts)``, computed in parts with all their channels.

    The result is an array of the same kind as ``meta``. ``facts`` may be delayed.
    """
    first = images[0]
    if is_lazy(first):
        from dask.array import map_overlap
        from dask.array.utils import meta_from_array

        whole = first.rechunk({3: -1})
        depth = (0, *(min(halo, n) for n in first.shape[1:3]), 0)
        return map_overlap(
            partial(_call, function),
            *(image.rechunk(whole.chunks) for image in images),
            facts=facts,
            depth=[depth] * len(images),
            boundary="none",
            meta=meta_from_array(meta, 4),
            name=f"sklr-{uuid.uuid4().hex}",
        )
    empty = np.ma.masked_all if np.ma.isMaskedArray(meta) else np.empty
    result = empty(first.shape, meta.dtype)
    planes, rows, columns, channels = first.shape
    for core in blocks(planes, rows, columns, 4 * channels):
        outer, inner = Footprint(halo).around(core, first.shape[:3])
        result[core] = function(*(image[outer] for image in images), facts)[inner]
    return result
