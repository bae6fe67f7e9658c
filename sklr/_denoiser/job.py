"""All that a runner needs to know of a method."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._core.sampling import Sample, summarise, take_sample
from .._core.tiling import Footprint, Window, Workers, blocks, shifted


class Job(NamedTuple):
    """The work on one image: survey it once, and then denoise it block by block."""

    #: Finds, from the samples, the facts that all blocks share.
    survey: Callable[..., Any]
    #: Denoises the block that lies at a window of the image, given those facts.
    denoise: Callable[[np.ndarray, Window, Any, Workers], np.ndarray]
    footprint: Footprint
    n_jobs: int | None = None
    samplers: tuple[Callable[[Any], Sample], ...] = (take_sample,)

    def facts(self, image: Any) -> Any:
        """Survey an image. For a Dask array, the result is delayed."""
        return summarise(self.survey, *(sampler(image) for sampler in self.samplers))

    def in_blocks(
        self, part: np.ndarray, origin: tuple[int, ...], facts: Any, workers: Workers
    ) -> np.ndarray:
        """Denoise the part of an image that starts at ``origin``."""
        result = np.empty_like(part, order="C", subok=np.ma.isMaskedArray(part))
        cores = blocks(*part.shape)
        workers.share = 1 / len(cores)
        for core in cores:
            outer, inner = self.footprint.around(core, part.shape[:3])
            block = self.denoise(part[outer], shifted(outer, origin), facts, workers)
            if len(cores) == 1:
                return block
            if np.ma.isMaskedArray(result):
                result.soften_mask().unshare_mask()  # type: ignore[attr-defined]
            result[core] = block[inner]
        return result
