"""Going through an image block by block, in memory or through Dask.

Denoisers, wrappers and pipeline steps all run this way.
"""

import sys
import threading
from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from .._arrays.images import is_lazy
from .._arrays.types import Pixels, Window
from . import lazy
from .tiling import Footprint, blocks, shifted, split
from .workers import Workers

#: More bands or volumes than this go in runs, so that time is linear in their number.
_MAX_CHANNELS = 256
#: A tenth of the work on a block is between its tiles, so it keeps few threads busy.
_THREADS_PER_BLOCK = 6


class Job(NamedTuple):
    """Work that needs only a block of an image, with some context around it."""

    #: Takes a block of each input, their window, the facts and the workers.
    task: Callable[..., np.ndarray]
    footprint: Footprint
    n_jobs: int | None = 1
    #: Given the facts and a run of the channels, returns the facts for that run. With
    #: it, many bands go in runs.
    narrow: Callable[..., object] | None = None
    #: The title of a progress bar, if there is to be one.
    label: str | None = None
    #: An array of the result's type, if that is not the last input's.
    like: np.ndarray | None = None

    def run(self, *inputs: Pixels, facts: object) -> Pixels:
        """Return the result for a whole image, given the facts from its survey."""
        runs = split(inputs[0].shape[3], _MAX_CHANNELS if self.narrow else sys.maxsize)
        if not is_lazy(inputs[0]):
            return self.in_blocks(inputs, (0, 0, 0, 0), facts, runs)
        # One thread, as Dask already keeps the cores busy.
        task = self._replace(n_jobs=self.n_jobs or 1, label=None).in_blocks
        like = inputs[-1] if self.like is None else self.like
        return lazy.in_chunks(task, self.footprint, inputs, runs, facts, like)

    def in_blocks(
        self,
        parts: Sequence[np.ndarray],
        origin: Sequence[int],
        facts: object,
        runs: Sequence[slice] = (),
    ) -> np.ndarray:
        """Work through the parts of the inputs that start at ``origin``."""
        *shape, channels = parts[0].shape
        runs = runs or [slice(0, channels)]
        cores = blocks(*shape, channels // len(runs) * self.footprint.bulk)  # type: ignore[call-arg]
        cores = [self.footprint.aligned(core, shape) for core in cores]
        cores = [core for core in cores if all(s.start < s.stop for s in core)]
        places = list(product(runs, cores))
        results = list[np.ndarray]()
        lock = threading.Lock()

        def one(place: tuple[slice, Window], workers: Workers) -> None:
            run, core = place
            outer, inner = self.footprint.around(core, shape)
            *window, bands = shifted((*outer, run), origin)
            known = self.narrow(facts, bands) if self.narrow else facts
            inputs = (part[(*outer, run)] for part in parts)
            block = self.task(*inputs, tuple(window), known, workers)
            if len(places) == 1:
                results.append(block)
                return
            with lock:  # the first block says what kind of array the result is
                if not results:
                    empty = np.ma.masked_all if np.ma.isMaskedArray(block) else np.empty
                    results.append(empty(parts[0].shape, block.dtype))
                results[0][(*core, run)] = block[inner]

        with Workers(self.n_jobs, self.label) as workers:
            at_once = -(-workers.threads // _THREADS_PER_BLOCK)
            if shape[0] == 1 or self.footprint.bulk > 1:  # smaller blocks leave room
                at_once = min(2 * at_once, workers.threads)
            for _ in workers.for_blocks(one, places, at_once):
                pass
        return results[0]
