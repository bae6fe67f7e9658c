"""Computing a Dask array in memory that does not grow with its size.

Left to itself, Dask keeps each chunk until all its neighbours have had their margins.
Here each chunk of the result is a computation of its own, which reads what it needs.
"""

from collections.abc import Hashable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    CancelledError,
    Future,
    ThreadPoolExecutor,
    wait,
)
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from .._arrays.types import DaskArray, Window
from .lazy import SURVEY, Graph, run_task
from .threads import thread_count

if TYPE_CHECKING:
    from distributed import Client

#: How long a cluster may take to start its first worker.
_PATIENCE_SECONDS = 20


def _threads_of(client: "Client") -> int:
    if not client.nthreads():
        try:
            client.wait_for_workers(1, _PATIENCE_SECONDS)
        except TimeoutError:
            raise ConnectionError("The cluster has no workers.") from None
    return sum(client.nthreads().values())


def _on_cluster(client: "Client", graph: Graph, key: Hashable) -> np.ndarray:
    try:
        return client.get(graph, key)
    except Exception as error:
        if isinstance(error, CancelledError) or client.status != "running":
            raise ConnectionError("The scheduler has closed the connection.") from error
        raise


def chunk_by_chunk(array: DaskArray) -> Iterator[tuple[Window, np.ndarray]]:
    """Yield each chunk with its window, in any order. An open cluster does the work."""
    import dask
    from dask.array.core import slices_from_chunks
    from dask.core import flatten, get_dependencies, literal, toposort
    from dask.optimization import cull

    scheduler = dask.base.get_scheduler(collections=[array])
    client = getattr(scheduler, "__self__", None)
    if client is None:
        compute = dask.get
        width = dask.config.get("num_workers", None) or thread_count(None)
    else:
        compute, width = partial(_on_cluster, client), _threads_of(client)
    graph = dict(array.__dask_graph__())

    def compute_one(key: Hashable) -> np.ndarray:
        return compute(cull(graph, [key])[0], key)

    # All the chunks share the facts about their image, so those are found once.
    for key in toposort(graph):
        if isinstance(key, str) and key.startswith(SURVEY):
            # Under another key, as a scheduler must not see two tasks for one.
            needs = list(get_dependencies(graph, key))
            task = partial(run_task, key, graph[key], needs)
            graph[f"first-{key}"] = task, needs, None
            graph[key] = (literal(compute_one(f"first-{key}")),)

    tasks = zip(
        slices_from_chunks(array.chunks), flatten(array.__dask_keys__()), strict=True
    )
    pool = ThreadPoolExecutor(width, "sklr-chunk")
    running: dict[Future[np.ndarray], Window] = {}
    try:
        while True:
            for window, key in islice(tasks, width - len(running)):
                running[pool.submit(compute_one, key)] = window
            if not running:
                return
            future = wait(running, return_when=FIRST_COMPLETED).done.pop()
            yield running.pop(future), future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
