"""Measuring each image once, from samples, before its blocks are worked on."""

import uuid
from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

import numpy as np

from .._arrays.images import Image, Images, Outline, is_lazy
from .._arrays.sampling import Samples
from . import lazy

Facts = TypeVar("Facts")


def surveyed(
    images: Images,
    take_samples: Callable[[Image], Samples],
    survey: Callable[[Outline, Samples], Facts],
) -> Iterator[tuple[Image, Facts]]:
    """Yield each image with what ``survey`` finds in its completed samples.

    For a Dask array, that is a delayed task, which `Job.run` takes all the same.
    """

    def find(image: Image) -> Facts:
        samples = take_samples(image)
        if is_lazy(image.pixels):
            return _delayed(partial(survey, image.outline), samples)
        return survey(image.outline, samples.completed())

    for array, axes, members in images.by_array():
        if not is_lazy(array):  # one at a time, as each may hold a map
            yield from ((image, find(image)) for image in members)
            continue
        facts, strict = list(map(find, members)), images.reading.nan_policy == "raise"
        again = axes.split(lazy.after_survey(array, axes.batch, facts, strict))
        for image, pixels, found in zip(members, again, facts, strict=True):
            yield image._replace(pixels=pixels), found


def _delayed(function: Callable[[Samples], Facts], samples: Samples) -> Facts:
    """Return the task that reads lazy samples, and applies a function to them."""
    from dask import delayed

    taken = {name: sample for name, sample in samples._asdict().items() if sample}
    # The task must not hold the lazy arrays themselves.
    empty = {name: s._replace(pixels=np.empty(0)) for name, s in taken.items()}

    def call(*arrays: np.ndarray) -> Facts:
        pairs = zip(empty.items(), arrays, strict=True)
        read = {name: sample._replace(pixels=x) for (name, sample), x in pairs}
        return function(Samples(**read).completed())

    arrays = (lazy.in_one_task(sample.pixels) for sample in taken.values())
    return delayed(call)(*arrays, dask_key_name=f"{lazy.SURVEY}-{uuid.uuid4().hex}")
