"""All that a runner needs to know of a method."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._core.tiling import Footprint, Window, Workers, blocks
from ..noise._sample import Sample


class Job(NamedTuple):
    """The work on one image: survey it once, and then denoise it block by block."""

    #: Finds, from a sample, the facts that all blocks share.
    survey: Callable[[Sample], Any]
    #: Denoises the block that lies at a window of the image, given those facts.
    denoise: Callable[[np.ndarray, Window, Any, Workers], np.ndarray]
    footprint: Footprint
    n_jobs: int | None

    def in_blocks(
        self, part: np.ndarray, origin: tuple[int, ...], survey: Any, workers: Workers
    ) -> np.ndarray:
        """Denoise the part of an image that starts at ``origin``."""
        result = np.empty(part.shape, part.dtype)
        cores = blocks(*part.shape)
        workers.share = 1 / len(cores)
        for core in cores:
            outer, inner = self.footprint.around(core, part.shape[:2])
            rows, columns = (
                slice(s.start + o, s.stop + o)
                for s, o in zip(outer, origin, strict=True)
            )
            block = self.denoise(part[outer], (rows, columns), survey, workers)
            result[core] = block[inner]
        return result
