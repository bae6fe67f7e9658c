"""Running jobs on arrays in memory."""

from collections.abc import Sequence
from typing import Any

from .._core.images import Images, is_lazy
from .._core.tiling import Workers
from .job import Job


def run(jobs: Sequence[Job], images: Images, label: str | None = None) -> Any:
    """Run a job on each image, and return the results in the form of the input.

    With a label there is a progress bar. Dask arrays go to the lazy runner.
    """
    results: list[Any] = []
    for array, axes in zip(images.arrays, images.axes, strict=True):
        if is_lazy(array):
            from .lazy import run_lazily

            strict = images.reading.nan_policy == "raise"
            results += run_lazily(jobs[len(results) :], array, axes, strict)
            continue
        for image in axes.split(array):
            job, count = jobs[len(results)], f" {len(results) + 1}/{len(jobs)}"
            facts, title = job.facts(image), label and label + count * (len(jobs) > 1)
            with Workers(job.n_jobs, title) as workers:
                results.append(job.in_blocks(image, (0, 0, 0), facts, workers))
    return images.pack(results)
