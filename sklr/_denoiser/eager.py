"""Running a job on an array in memory."""

import numpy as np

from .._core.images import is_lazy
from .._core.tiling import Workers
from ..noise._sample import take_sample
from .job import Job


def run(job: Job, image: np.ndarray, label: str | None = None) -> np.ndarray:
    """Run a job, under a progress bar if it has a label. A Dask array stays lazy."""
    if is_lazy(image):
        from .lazy import run_lazily

        return run_lazily(job, image)
    survey = job.survey(take_sample(image))
    with Workers(job.n_jobs, label) as workers:
        return job.in_blocks(image, (0, 0), survey, workers)
