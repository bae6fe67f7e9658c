"""Denoising Dask arrays, chunk by chunk."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import dask
import dask.array as da
import numpy as np

from ._images import Layout, check_finite
from ._scene import Survey
from ._tiling import Window, Workers
from .noise._sample import Sample, take_sample


def denoise_lazily(denoiser: Any, image: Any, layout: Layout) -> Any:
    """Describe the denoising of a channels-last Dask array, computing nothing."""
    # A copy, so that later changes to the settings do not reach the graph.
    denoiser = denoiser.__class__(**denoiser.get_params(deep=False))
    whole = image.rechunk({2: -1})
    survey = dask.delayed(_survey)(
        denoiser._survey, *take_sample(whole), image.shape, layout
    )
    rows, columns = (
        [slice(a, b) for a, b in pairwise(np.cumsum([0, *sizes]).tolist()) if b > a]
        for sizes in whole.chunks[:2]
    )

    def chunk(core: Window) -> Any:
        outer, inner = denoiser._footprint().around(core, image.shape[:2])
        origin = outer[0].start, outer[1].start
        task = dask.delayed(_chunk)(
            denoiser._run, denoiser.n_jobs, whole[outer], origin, inner, survey
        )
        return da.from_delayed(task, whole[core].shape, image.dtype)

    chunks = [[[chunk((row, column))] for column in columns] for row in rows]
    return da.block(chunks).rechunk(image.chunks)


def _survey(
    survey: Callable[..., Survey], pixels: np.ndarray, tile: Any, *facts: Any
) -> Survey:
    # The chunk that holds a bad value reports it, with its true position.
    return survey(Sample(np.nan_to_num(pixels, posinf=0, neginf=0), tile), *facts)


def _chunk(
    run: Callable[..., np.ndarray],
    n_jobs: int | None,
    part: np.ndarray,
    origin: tuple[int, int],
    inner: Window,
    survey: Survey,
) -> np.ndarray:
    check_finite(part, (*origin, 0))
    with Workers(n_jobs or 1) as workers:  # Dask already keeps the cores busy
        return run(part, origin, survey, workers)[inner]
