"""Running a job on a Dask array, chunk by chunk."""

from itertools import pairwise
from typing import Any

import dask
import dask.array as da
import numpy as np

from .._core.images import check_finite
from .._core.tiling import Window, Workers
from ..noise._sample import Sample, take_sample
from .job import Job


def run_lazily(job: Job, image: Any) -> Any:
    """Describe the job on a channels-last Dask array, computing nothing."""
    whole = image.rechunk({2: -1})
    survey = dask.delayed(_survey)(job, *take_sample(whole))
    rows, columns = (
        [slice(a, b) for a, b in pairwise(np.cumsum([0, *sizes]).tolist()) if b > a]
        for sizes in whole.chunks[:2]
    )

    def chunk(core: Window) -> Any:
        outer, inner = job.footprint.around(core, image.shape[:2])
        origin = outer[0].start, outer[1].start
        task = dask.delayed(_chunk)(job, whole[outer], origin, inner, survey)
        return da.from_delayed(task, whole[core].shape, image.dtype)

    chunks = [[[chunk((row, column))] for column in columns] for row in rows]
    return da.block(chunks).rechunk(image.chunks)


def _survey(job: Job, pixels: np.ndarray, tile: Any) -> Any:
    # The chunk that holds a bad value reports it, with its true position.
    return job.survey(Sample(np.nan_to_num(pixels, posinf=0, neginf=0), tile))


def _chunk(
    job: Job, part: np.ndarray, origin: tuple[int, int], inner: Window, survey: Any
) -> np.ndarray:
    check_finite(part, (*origin, 0))
    with Workers(job.n_jobs or 1) as workers:  # Dask already keeps the cores busy
        return job.in_blocks(part, origin, survey, workers)[inner]
