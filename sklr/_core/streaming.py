"""Computing a Dask array in memory that does not grow with its size.

Left to itself, Dask keeps each chunk until all its neighbours have had their margins.
Here each chunk of the result is a computation of its own, which reads what it needs.
"""

from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from itertools import islice
from typing import Any

from .lazy import SURVEY
from .threads import thread_count


def chunk_by_chunk(array: Any) -> Iterator[tuple[tuple[slice, ...], Any]]:
    """Yield each chunk with its window, in any order. An open cluster does the work."""
    import dask
    from dask.array.core import slices_from_chunks
    from dask.core import flatten, literal, toposort
    from dask.optimization import cull

    scheduler = dask.base.get_scheduler(collections=[array])
    client = getattr(scheduler, "__self__", None)
    if client is None:
        compute = dask.get
        width = dask.config.get("num_workers", None) or thread_count(None)
    else:
        compute, width = scheduler, max(sum(client.nthreads().values()), 1)
    graph = dict(array.__dask_graph__())

    def alone(key: Any) -> Any:
        return compute(cull(graph, [key])[0], key)

    # All the chunks share the facts about their image, so those are found once.
    for key in toposort(graph):
        if isinstance(key, str) and key.startswith(SURVEY):
            graph[key] = (literal(alone(key)),)

    tasks = zip(
        slices_from_chunks(array.chunks), flatten(array.__dask_keys__()), strict=True
    )
    pool, running = ThreadPoolExecutor(width, "sklr-chunk"), dict[Any, Any]()
    try:
        while True:
            for window, key in islice(tasks, width - len(running)):
                running[pool.submit(alone, key)] = window
            if not running:
                return
            future = wait(running, return_when=FIRST_COMPLETED).done.pop()
            yield running.pop(future), future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
