"""Cutting work into pieces, and running the pieces on threads."""

import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from itertools import pairwise
from typing import NamedTuple, Self, TypeVar

import numpy as np
from joblib import cpu_count
from tqdm import tqdm

Item = TypeVar("Item")
Result = TypeVar("Result")
Window = tuple[slice, slice]


def thread_count(n_jobs: int | None) -> int:
    """Resolve ``n_jobs``. None respects the limit that joblib gives its workers."""
    if n_jobs is not None:
        return n_jobs if n_jobs > 0 else max(cpu_count() + 1 + n_jobs, 1)
    limits = [os.environ.get(f"{name}_NUM_THREADS", "") for name in ("OMP", "NUMBA")]
    return max(min([cpu_count(), *(int(n) for n in limits if n.isdigit())]), 1)


class Workers:
    """A thread pool, with a progress bar, that lives for one call.

    Results come back in order, so sums do not depend on the number of threads.
    """

    def __init__(self, n_jobs: int | None = None, label: str | None = None) -> None:
        self._threads = thread_count(n_jobs)
        self._pool = ThreadPoolExecutor(self._threads, "sklr")
        self._stopped = threading.Event()
        self._bar = None
        if label is not None:
            self._bar = tqdm(
                desc=label, total=1.0, bar_format="{l_bar}{bar}| {elapsed}<{remaining}"
            )
        #: The part of the bar that the present block of the image stands for.
        self.share = 1.0
        #: How many calls of `map` that block takes.
        self.stages = 1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        self._stopped.set()
        self._pool.shutdown(wait=error is None, cancel_futures=True)
        if self._bar is not None:
            if error is None:
                self._bar.n = 1.0
            self._bar.close()

    def checkpoint(self) -> None:
        """End the calling task if the caller has left, as after Ctrl-C."""
        if self._stopped.is_set():
            raise CancelledError

    def map(
        self,
        task: Callable[[Item], Result],
        items: Sequence[Item],
        progress: bool = True,
    ) -> Iterator[Result]:
        """Yield ``task(item)`` in order, with few results waiting in memory."""
        results = self._in_order(task, items)
        return self.track(results, len(items)) if progress else results

    def track(self, results: Iterator[Result], count: int) -> Iterator[Result]:
        """Advance the bar by one stage over ``count`` results."""
        for result in results:
            if self._bar is not None:
                step = self.share / self.stages / count
                self._bar.update(min(step, 1.0 - self._bar.n))
            yield result

    def _in_order(
        self, task: Callable[[Item], Result], items: Sequence[Item]
    ) -> Iterator[Result]:
        running: deque[Future[Result]] = deque()
        submitted = 0
        for _ in items:
            while submitted < len(items) and len(running) < 4 * self._threads:
                running.append(self._pool.submit(task, items[submitted]))
                submitted += 1
            yield running.popleft().result()


def split(length: int, longest: int) -> list[slice]:
    """Cut ``range(length)`` into the fewest near-equal parts of at most ``longest``."""
    count = -(-length // longest)
    return [
        slice(a, b) for a, b in pairwise(length * i // count for i in range(count + 1))
    ]


def grid(length: int, size: int, stride: int) -> np.ndarray:
    """Return where windows of ``size`` start, so that they cover ``length``."""
    last = length - size
    return np.append(np.arange(0, last, min(stride, size)), last)


class Footprint(NamedTuple):
    """What a method needs in order to run on part of an image without a seam."""

    #: Pixels of context on each side.
    halo: int
    #: The part must start at a multiple of this, to keep the method's grid.
    period: int = 1

    def around(self, core: Window, shape: Sequence[int]) -> tuple[Window, Window]:
        """Return the window to process for ``core``, and where ``core`` lies in it."""
        outer, inner = [], []
        for part, length in zip(core, shape, strict=True):
            start = max(part.start - self.halo, 0) // self.period * self.period
            outer.append(slice(start, min(part.stop + self.halo, length)))
            inner.append(slice(part.start - start, part.stop - start))
        return (outer[0], outer[1]), (inner[0], inner[1])


#: Images with more values than this are denoised block by block, to bound memory.
BLOCK_VALUES = 3 * 2048**2


def blocks(height: int, width: int, channels: int) -> list[Window]:
    """Cut an image into blocks of at most about `BLOCK_VALUES` values."""
    pixels = BLOCK_VALUES // max(channels, 3)
    rows = split(height, max(math.isqrt(pixels), pixels // width))
    columns = split(width, pixels // (rows[-1].stop - rows[-1].start))
    return [(row, column) for row in rows for column in columns]
