"""Running work on images: survey each one once, then go through it block by block.

Denoisers, wrappers and pipeline steps all run this way, in memory or through Dask.
"""

import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from . import lazy
from .axes import Axes
from .images import Images, is_lazy
from .sampling import Sample, summarise, take_sample
from .tiling import Footprint, Window, Workers, blocks, shifted, split

#: More bands or volumes than this go in runs, so that time is linear in their number.
_LONGEST_RUN = 256
#: A tenth of the work on a block is between its tiles, so it keeps few threads busy.
_THREADS_A_BLOCK = 6


def surveyed(
    images: Images,
    survey: Callable[..., Any],
    samplers: Callable[[Axes], Sequence[Callable[[Any], Sample]]] = lambda _: [
        take_sample
    ],
) -> Iterator[tuple[Any, Any]]:
    """Yield each image with its facts, ``survey(number, shape, dtype, *samples)``.

    ``samplers`` says how images with given axes are sampled. For a Dask array,
    the facts are a delayed task.
    """
    done = 0
    for array, axes in zip(images.arrays, images.axes, strict=True):
        own = axes.split(array)
        facts: Any = (
            summarise(
                partial(survey, i, x.shape, x.dtype), *(f(x) for f in samplers(axes))
            )
            for i, x in enumerate(own, done)
        )
        if is_lazy(array):
            facts, strict = list(facts), images.reading.nan_policy == "raise"
            own = axes.split(lazy.after_survey(array, axes.batch, facts, strict))
        yield from zip(own, facts, strict=True)
        done += len(own)


class Job(NamedTuple):
    """Work that needs only a block of an image, with some context around it."""

    #: Takes a block of each input, their window, the facts and the workers.
    task: Callable[..., np.ndarray]
    footprint: Footprint
    n_jobs: int | None = 1
    #: Whether the facts have ``of_channels``, so that many bands can go in runs.
    in_runs: bool = False

    def run(self, *inputs: Any, facts: Any, like: Any, label: str | None = None) -> Any:
        """Return an image of the type of ``like``. A label adds a progress bar."""
        runs = split(inputs[0].shape[3], _LONGEST_RUN if self.in_runs else sys.maxsize)
        if is_lazy(inputs[0]):  # one thread, as Dask already keeps the cores busy
            task = self._replace(n_jobs=self.n_jobs or 1).in_blocks
            return lazy.in_chunks(task, self.footprint, inputs, runs, facts, like)
        return self.in_blocks(inputs, (0, 0, 0, 0), facts, label, runs)

    def in_blocks(
        self,
        parts: Sequence[Any],
        origin: Any,
        facts: Any,
        label: str | None = None,
        runs: Sequence[slice] = (),
    ) -> np.ndarray:
        """Work through the parts of the inputs that start at ``origin``."""
        *shape, channels = parts[0].shape
        runs = runs or [slice(0, channels)]
        cores = blocks(*shape, channels // len(runs) * self.footprint.bulk)  # type: ignore[call-arg]
        cores = [self.footprint.aligned(core, shape) for core in cores]
        cores = [core for core in cores if all(s.start < s.stop for s in core)]
        places = list(product(runs, cores))
        results = list[Any]()
        lock = threading.Lock()

        def one(place: tuple[slice, Window], workers: Workers) -> None:
            run, core = place
            outer, inner = self.footprint.around(core, shape)
            *window, bands = shifted((*outer, run), origin)
            known = facts.of_channels(bands) if self.in_runs else facts
            own = (part[(*outer, run)] for part in parts)
            block = self.task(*own, tuple(window), known, workers)
            if len(places) == 1:
                results.append(block)
                return
            with lock:  # the first block says what kind of array the result is
                if not results:
                    empty = np.ma.masked_all if np.ma.isMaskedArray(block) else np.empty
                    results.append(empty(parts[0].shape, block.dtype))
                results[0][(*core, run)] = block[inner]

        with Workers(self.n_jobs, label) as workers:
            at_once = -(-workers.threads // _THREADS_A_BLOCK)
            if shape[0] == 1 or self.footprint.bulk > 1:  # smaller blocks leave room
                at_once = min(2 * at_once, workers.threads)
            for _ in workers.for_blocks(one, places, at_once):
                pass
        return results[0]
