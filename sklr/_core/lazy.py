"""The Dask side of a job: its graph of chunks. Dask is imported only when needed."""

import uuid
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise, product
from operator import getitem
from typing import Any

import numpy as np

from .missing import check_finite
from .tiling import Footprint, Window


def after_survey(array: Any, facts: list[Any], strict: bool) -> Any:
    """Return the array to work on once the facts are known; if strict, free of NaN."""
    from dask.graph_manipulation import bind

    if _is_worth_reading_twice(array):
        array = bind(array, facts, assume_layers=True)
    return array.map_blocks(_checked, meta=array) if strict else array


def _checked(chunk: np.ndarray, block_info: Any) -> np.ndarray:
    if chunk.size:
        check_finite(chunk, [start for start, _ in block_info[0]["array-location"]])
    return chunk


def _is_worth_reading_twice(array: Any) -> bool:
    """Tell whether to drop the chunks after the survey, and not hold them all.

    It is not if they are held anyway, or if a denoiser of ours made them.
    """
    from dask.highlevelgraph import MaterializedLayer

    def is_held(layer: Any) -> bool:
        first = next(iter(layer.values())) if type(layer) is MaterializedLayer else None
        return hasattr(first, "client")

    layers = array.dask.layers.items()
    return not any(str(name).startswith("sklr-") or is_held(v) for name, v in layers)


def _cores(sizes: Sequence[int], halo: int) -> list[slice]:
    """Follow the chunks, but join those that would be mostly margin."""
    edges, total = [0], sum(sizes)
    for edge in np.cumsum(sizes).tolist():
        if edge > edges[-1] and (edge - edges[-1] >= 1.5 * halo or edge == total):
            edges.append(edge)
    return [slice(*ends) for ends in pairwise(edges)]


def _overlaps(sizes: Sequence[int], span: slice) -> list[tuple[int, slice]]:
    """Return the chunks that a span touches along an axis, and its part of each."""
    edges = pairwise(np.cumsum([0, *sizes]).tolist())
    return [
        (i, slice(max(span.start, a) - a, min(span.stop, b) - a))
        for i, (a, b) in enumerate(edges)
        if max(span.start, a) < min(span.stop, b)
    ]


def in_chunks(
    task: Callable[..., np.ndarray],
    footprint: Footprint,
    inputs: Sequence[Any],
    facts: Any,
    like: Any,
) -> Any:
    """Describe ``task(parts, origin, facts)`` on each chunk and its margin."""
    from dask.array import Array
    from dask.highlevelgraph import HighLevelGraph

    name, (*shape, channels) = f"sklr-{uuid.uuid4().hex}", inputs[0].shape
    graph: dict[Any, Any] = {}

    def pieces_of(image: Any, outer: Window) -> list[Any]:
        """Add the tasks that cut a window from the chunks, and return their keys."""
        touched = list(map(_overlaps, image.chunks, [*outer, slice(0, channels)]))
        keys = np.empty([len(axis) for axis in touched], object)
        for k, parts in enumerate(product(*touched)):
            index, window = zip(*parts, strict=True)
            keys.flat[k] = key = (f"{name}-piece", len(graph))
            graph[key] = (getitem, (image.name, *index), window)
        return keys.tolist()

    cores = list(map(_cores, inputs[0].chunks, footprint.halos))
    for place in np.ndindex(*map(len, cores)):
        core = tuple(spans[i] for spans, i in zip(cores, place, strict=True))
        outer, inner = footprint.around(core, shape)
        own = partial(_chunk, task, tuple(s.start for s in outer), inner)
        graph[name, *place, 0] = (own, [pieces_of(x, outer) for x in inputs], facts.key)
    layers = HighLevelGraph.from_collections(name, graph, dependencies=[*inputs, facts])
    chunks = [tuple(s.stop - s.start for s in spans) for spans in cores]
    return Array(layers, name, (*chunks, (channels,)), meta=like)


def _chunk(task: Any, origin: Any, inner: Window, pieces: Any, facts: Any) -> Any:
    from dask.array.core import concatenate3

    return task([concatenate3(own) for own in pieces], origin, facts)[inner]
