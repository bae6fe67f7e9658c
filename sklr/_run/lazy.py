"""The Dask side of a job: its graph of chunks. Dask is imported only when needed."""

import math
import uuid
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from itertools import pairwise, product
from typing import TYPE_CHECKING

import numpy as np

from .._arrays.missing import check_finite
from .._arrays.types import DaskArray, Pixels, Window
from .tiling import Footprint

if TYPE_CHECKING:
    from dask.delayed import Delayed
    from dask.highlevelgraph import Layer

#: A Dask graph, which has a task or a value for each key.
Graph = dict[Hashable, object]
#: Takes a part of each input, where in the image it starts, and the facts.
ChunkTask = Callable[..., np.ndarray]
#: The start of the names of the tasks that find the facts about an image.
SURVEY = "survey"
#: A chunk of this many values has small margins, and takes about 0.5 GiB to denoise.
_CHUNK_VALUES = 1 << 22
#: Along each axis, shorter chunks would be mostly margin.
_MIN_CHUNK = dict(T=96, Z=24, Y=96, X=96)
#: The same for a series of volumes, whose margins are narrower.
_MIN_SERIES_CHUNK = dict(Z=12, Y=32, X=32)


def chunks_for(shape: Sequence[int], axes: str, stored: Sequence[int]) -> list[int]:
    """Return a good shape for the chunks of an array, in whole ``stored`` ones.

    Cutting through those would decode and encode each of them many times.
    """
    is_series = {"Z", "T"} <= set(axes)
    whole, least = ("CT", _MIN_SERIES_CHUNK) if is_series else ("C", _MIN_CHUNK)
    sizes = [
        n if a in whole else min(chunk, n)
        for a, n, chunk in zip(axes, shape, stored, strict=True)
    ]
    inner = [i for i, a in enumerate(axes) if a in least]
    inner.sort(key=lambda i: (-stored[i], shape[i]))
    room = _CHUNK_VALUES / math.prod(n for i, n in enumerate(sizes) if i not in inner)
    for done, i in enumerate(inner):
        wanted = round(room ** (1 / (len(inner) - done)) / stored[i])
        sizes[i] = min(
            stored[i] * max(wanted, -(-least[axes[i]] // stored[i])), shape[i]
        )
        room /= sizes[i]
    return sizes


def in_one_task(array: DaskArray) -> "Delayed":
    """Return the task that computes a small array."""
    # Optimising it apart would repeat the work that it shares with other tasks.
    return array.rechunk(-1).to_delayed(optimize_graph=False).item()


def after_survey(
    array: DaskArray, batch: list[int], facts: list["Delayed"], strict: bool
) -> DaskArray:
    """Return the array to work on once the facts are known; if strict, free of NaN.

    ``batch`` has the dimensions that count its images, of which each has its ``facts``.
    """
    if _is_worth_reading_twice(array):
        array = _read_again(array, batch, facts)
    return array.map_blocks(_checked, meta=array) if strict else array


def _read_again(
    array: DaskArray, batch: list[int], facts: list["Delayed"]
) -> DaskArray:
    """Copy the tasks of an array, so that each chunk waits for its images' facts.

    Dask's own ``bind`` leaves the copies of some tasks reading from the originals.
    """
    from dask.array import Array
    from dask.core import flatten, get_dependencies, istask
    from dask.highlevelgraph import HighLevelGraph
    from dask.optimization import cull

    graph, name = dict(array.__dask_graph__()), f"again-{uuid.uuid4().hex}"
    waiting, chunks, awaited = defaultdict(list), defaultdict(list), defaultdict(set)
    numbers = (np.repeat(range(array.numblocks[i]), array.chunks[i]) for i in batch)
    for place, survey in zip(product(*numbers), facts, strict=True):
        waiting[place].append(survey.key)
    for key in flatten(array.__dask_keys__()):
        chunks[tuple(key[1 + i] for i in batch)].append(key)
    for place, keys in chunks.items():
        for key in cull(graph, keys)[0]:
            awaited[key].update(waiting[place])

    last = {key: (name, *key[1:]) for keys in chunks.values() for key in keys}
    tasks = (
        key for key in awaited if istask(graph[key]) or get_dependencies(graph, key)
    )
    new = {key: (f"{name}-step", i) for i, key in enumerate(tasks)} | last
    copies = {}
    for key, new_key in new.items():
        needs = list(get_dependencies(graph, key))
        first = [] if new.keys() & needs else sorted(awaited[key])
        inputs = [new.get(need, need) for need in needs]
        copies[new_key] = (partial(run_task, key, graph[key], needs), inputs, first)
    layers = HighLevelGraph.from_collections(name, copies, dependencies=[array, *facts])
    return Array(layers, name, array.chunks, meta=array)


def run_task(
    key: Hashable,
    task: object,
    needs: list[Hashable],
    values: list[object],
    facts: object,
) -> object:
    """Run one task of a graph, given the values of the keys that it ``needs``."""
    from dask import get
    from dask.core import literal

    known = {need: (literal(value),) for need, value in zip(needs, values, strict=True)}
    return get(known | {key: task}, key, callbacks=())


def _checked(
    chunk: np.ndarray, block_info: dict[int, dict[str, list[tuple[int, int]]]]
) -> np.ndarray:
    if chunk.size:
        check_finite(chunk, [start for start, _ in block_info[0]["array-location"]])
    return chunk


def _is_worth_reading_twice(array: DaskArray) -> bool:
    """Tell whether to drop the chunks after the survey, and not hold them all.

    It is not if they are held anyway, or if a denoiser of ours made them.
    """
    from dask.highlevelgraph import MaterializedLayer

    def is_held(layer: "Layer") -> bool:
        first = next(iter(layer.values())) if type(layer) is MaterializedLayer else None
        return hasattr(first, "client")

    layers = array.dask.layers.items()
    return not any(str(name).startswith("sklr-") or is_held(v) for name, v in layers)


def _cores(sizes: Sequence[int], least: float) -> list[slice]:
    """Follow the chunks, but join those that would be mostly margin."""
    edges, total = [0], sum(sizes)
    for edge in np.cumsum(sizes).tolist():
        if edge > edges[-1] and (edge - edges[-1] >= least or edge == total):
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
    task: ChunkTask,
    footprint: Footprint,
    inputs: Sequence[DaskArray],
    runs: list[slice],
    facts: "Delayed",
    like: Pixels,
) -> DaskArray:
    """Describe ``task(parts, origin, facts)`` on each chunk and its margin.

    Each of the ``runs`` of channels is a chunk of its own.
    """
    from dask.array import Array
    from dask.highlevelgraph import HighLevelGraph

    name, shape = f"sklr-{uuid.uuid4().hex}", inputs[0].shape[:3]
    graph: Graph = {}

    def pieces_of(image: DaskArray, outer: Window) -> list[object]:
        """Add the tasks that cut a window from the chunks, and return their keys."""
        touched = list(map(_overlaps, image.chunks, outer))
        keys = np.empty([len(axis) for axis in touched], object)
        for k, parts in enumerate(product(*touched)):
            index, window = zip(*parts, strict=True)
            keys.flat[k] = key = (f"{name}-piece", len(graph))
            graph[key] = (_piece, (image.name, *index), window)
        return keys.tolist()

    least = [
        max(1.5 * halo, footprint.least_depth * (i == 0))
        for i, halo in enumerate(footprint.halos)
    ]
    cores = [*map(_cores, inputs[0].chunks, least), runs]
    for place in np.ndindex(*map(len, cores)):
        *core, run = (spans[i] for spans, i in zip(cores, place, strict=True))
        outer, inner = footprint.around(tuple(core), shape)
        outer = *outer, run
        work = partial(_chunk, task, tuple(s.start for s in outer), inner)
        graph[name, *place] = (work, [pieces_of(x, outer) for x in inputs], facts.key)
    layers = HighLevelGraph.from_collections(name, graph, dependencies=[*inputs, facts])
    chunks = [tuple(s.stop - s.start for s in spans) for spans in cores]
    return Array(layers, name, tuple(chunks), meta=like)


def _piece(chunk: np.ndarray, window: Window) -> np.ndarray:
    """Cut out a margin as a copy, as a view would keep all of its chunk in memory."""
    piece = chunk[window]
    return piece if piece.size == chunk.size else piece.copy()


def _chunk(
    task: ChunkTask,
    origin: Sequence[int],
    inner: Window,
    pieces: list[object],
    facts: object,
) -> np.ndarray:
    from dask.array.core import concatenate3

    return task([concatenate3(nested) for nested in pieces], origin, facts)[inner]
