"""Running pieces of work on threads, with a progress bar."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from copy import copy
from typing import Self, TypeVar

from tqdm import tqdm

from .threads import thread_count

Item = TypeVar("Item")
Result = TypeVar("Result")
_BAR = "{l_bar}{bar}| {elapsed}<{remaining}"
_watcher: ContextVar[Callable[[float], None] | None] = ContextVar(
    "watcher", default=None
)


@contextmanager
def watching(advance: Callable[[float], None]) -> Iterator[None]:
    """Tell ``advance`` of each share of an image that is done. It may raise."""
    token = _watcher.set(advance)
    try:
        yield
    finally:
        _watcher.reset(token)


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

    def with_share(self, share: float) -> "Workers":
        """Return the same pool, for work that is a ``share`` of the present work."""
        part = copy(self)
        part.share *= share
        return part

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
            return task(item, self.with_share(1 / len(items)))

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
            step = self.share / self.stages / count
            if advance := _watcher.get():
                advance(step)
            if self._bar is not None:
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
