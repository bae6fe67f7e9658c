"""Running jobs on a Dask array, chunk by chunk."""

import uuid
from collections.abc import Sequence
from functools import partial
from itertools import pairwise, product
from operator import getitem
from typing import Any

import dask.array as da
import numpy as np
from dask.array.core import concatenate3
from dask.graph_manipulation import bind
from dask.highlevelgraph import HighLevelGraph, MaterializedLayer

from .._core.axes import Axes
from .._core.missing import check_finite
from .._core.tiling import Window, Workers
from .job import Job


def run_lazily(jobs: Sequence[Job], array: Any, axes: Axes, strict: bool) -> list[Any]:
    """Describe a job on each image of the array, computing nothing."""
    facts = [job.facts(x) for job, x in zip(jobs, axes.split(array), strict=False)]
    if _is_worth_reading_twice(array):
        array = bind(array, facts, assume_layers=True)
    indices = np.ndindex(*(array.shape[i] for i in axes.batch))
    return [
        _in_chunks(job, image, own, partial(_locate, axes, index) if strict else None)
        for job, image, own, index in zip(
            jobs, axes.split(array), facts, indices, strict=False
        )
    ]


def _is_worth_reading_twice(array: Any) -> bool:
    """Tell whether to drop the chunks after the survey, and not hold them all.

    It is not if they are held anyway, or if a denoiser of ours made them.
    """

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


def _in_chunks(job: Job, image: Any, facts: Any, locate: Any) -> Any:
    name = f"sklr-{uuid.uuid4().hex}"
    graph: dict[Any, Any] = {}
    cores = list(map(_cores, image.chunks[:3], job.footprint.halos))
    for place in np.ndindex(*map(len, cores)):
        core = tuple(spans[i] for spans, i in zip(cores, place, strict=True))
        outer, inner = job.footprint.around(core, image.shape[:3])
        touched = list(map(_overlaps, image.chunks, [*outer, slice(0, image.shape[3])]))
        pieces = np.empty([len(axis) for axis in touched], object)
        for k, parts in enumerate(product(*touched)):
            index, window = zip(*parts, strict=True)
            pieces.flat[k] = key = (f"{name}-piece", *place, k)
            graph[key] = (getitem, (image.name, *index), window)
        task = partial(_chunk, job, tuple(s.start for s in outer), inner, locate)
        graph[name, *place, 0] = (task, pieces.tolist(), facts.key)
    layers = HighLevelGraph.from_collections(name, graph, dependencies=[image, facts])
    chunks = [tuple(s.stop - s.start for s in spans) for spans in cores]
    return da.Array(layers, name, (*chunks, image.shape[3:]), meta=image)


def _locate(axes: Axes, index: Any, origin: Any, position: Any) -> tuple[int, ...]:
    """Translate a position in a part of an image to one in the user's array."""
    letters = (axes.depth or "-") + "YXC"
    within = dict(zip(letters, np.add(list(position), (*origin, 0)), strict=True))
    counts = iter(index)
    return tuple(int(within[a] if a in within else next(counts)) for a in axes.letters)


def _chunk(
    job: Job, origin: Any, inner: Window, locate: Any, pieces: Any, facts: Any
) -> np.ndarray:
    part = concatenate3(pieces)
    if locate:
        check_finite(part, partial(locate, origin))
    with Workers(job.n_jobs or 1) as workers:  # Dask already keeps the cores busy
        return job.in_blocks(part, origin, facts, workers)[inner]
