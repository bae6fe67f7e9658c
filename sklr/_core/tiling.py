"""Cutting work into pieces, and running the pieces on threads."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextvars import copy_context
from copy import copy
from itertools import pairwise, product
from typing import NamedTuple, Self, TypeVar

import numpy as np
from tqdm import tqdm

from .threads import thread_count

Item = TypeVar("Item")
Result = TypeVar("Result")
#: Planes, rows and columns.
Window = tuple[slice, ...]
_BAR = "{l_bar}{bar}| {elapsed}<{remaining}"


class Workers:
    """A thread pool, with a progress bar, that lives for one call.

    Results come back in order, so sums do not depend on the number of threads.
    """

    def __init__(self, n_jobs: int | None = None, label: str | None = None) -> None:
        self.threads = thread_count(n_jobs)
        self._pool = ThreadPoolExecutor(self.threads, "sklr")
        self._stopped = threading.Event()
        self._bar = None
        if label is not None:
            self._bar = tqdm(desc=label, total=1.0, bar_format=_BAR)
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

    def for_blocks(
        self,
        task: Callable[[Item, "Workers"], Result],
        items: Sequence[Item],
        at_once: int,
    ) -> Iterator[Result]:
        """Yield ``task(item, workers)`` for blocks of an image, several at a time.

        Each has a thread for the steps between its tiles, and all share the pool.
        """

        def one(item: Item) -> Result:
            own = copy(self)
            own.share = 1 / len(items)
            return task(item, own)

        if min(at_once, len(items)) == 1:
            yield from map(one, items)
            return
        threads, context = ThreadPoolExecutor(at_once, "sklr-block"), copy_context()
        try:
            yield from threads.map(lambda item: context.copy().run(one, item), items)
        finally:
            threads.shutdown(wait=False, cancel_futures=True)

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

    def together(
        self, task: Callable[[Item], Result], items: Sequence[Item]
    ) -> list[Result]:
        """Run brief tasks. The caller works too, as waking a thread takes as long."""
        mine = -(-len(items) // self.threads)
        others = [self._pool.submit(task, item) for item in items[mine:]]
        return [*map(task, items[:mine]), *(future.result() for future in others)]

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
            while submitted < len(items) and len(running) < 4 * self.threads:
                running.append(self._pool.submit(task, items[submitted]))
                submitted += 1
            yield running.popleft().result()


def split(length: int, longest: int) -> list[slice]:
    """Cut ``range(length)`` into the fewest near-equal parts of at most ``longest``."""
    count = -(-length // longest)
    edges = (length * i // count for i in range(count + 1))
    return [slice(*ends) for ends in pairwise(edges)]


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
    #: The same two, across planes.
    depth_halo: int = 0
    depth_period: int = 1
    #: The fewest planes that a chunk should have.
    least_depth: int = 0
    #: How many times smaller than usual the blocks should be, to bound memory.
    bulk: int = 1

    @property
    def halos(self) -> tuple[int, int, int]:
        return self.depth_halo, self.halo, self.halo

    def aligned(self, core: Window, shape: Sequence[int]) -> Window:
        """Move the inner edges of a block to where its context starts on the grid."""
        periods = self.depth_period, self.period, self.period

        def moved(edge: int, n: int, halo: int, period: int) -> int:
            inside = 0 < edge < n
            return (
                min(max(round((edge - halo) / period) * period + halo, 0), n)
                if inside
                else edge
            )

        return tuple(
            slice(moved(s.start, *own), moved(s.stop, *own))
            for s, *own in zip(core, shape, self.halos, periods, strict=True)
        )

    def around(self, core: Window, shape: Sequence[int]) -> tuple[Window, Window]:
        """Return the window to process for ``core``, and where ``core`` lies in it."""
        periods = self.depth_period, self.period, self.period
        outer = tuple(
            slice(max(s.start - halo, 0) // period * period, min(s.stop + halo, n))
            for s, n, halo, period in zip(core, shape, self.halos, periods, strict=True)
        )
        return outer, shifted(core, [-s.start for s in outer])


def shifted(window: Window, by: Sequence[int]) -> Window:
    """Move a window along each axis."""
    pairs = zip(window, by, strict=True)
    return tuple(slice(span.start + n, span.stop + n) for span, n in pairs)


def whole(shape: Sequence[int]) -> Window:
    """Return the window of all of an image."""
    return tuple(slice(0, n) for n in shape[:3])


#: Images with more values than this are denoised block by block, to bound memory.
BLOCK_VALUES = 3 * 1800**2


def blocks(depth: int, height: int, width: int, channels: int) -> list[Window]:
    """Cut an image into blocks of at most about `BLOCK_VALUES` values.

    A stack's are twice as large, as it has margins on six sides.
    """
    room = 2 * BLOCK_VALUES / channels
    if depth == 1:
        room = BLOCK_VALUES // max(channels, 3)
    spans, lengths = {}, (depth, height, width)
    for done, axis in enumerate(np.argsort(lengths, kind="stable")):
        spans[axis] = split(lengths[axis], max(int(room ** (1 / (3 - done)) + 1e-6), 1))
        room /= max(s.stop - s.start for s in spans[axis])
    return list(product(spans[0], spans[1], spans[2]))
