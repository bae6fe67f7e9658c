"""What the steps share. Each is a job on blocks, plane by plane."""

from collections.abc import Sequence
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from .._arrays.axes import ChannelAxis
from .._arrays.images import Image, Outline
from .._arrays.missing import NanPolicy, as_floats, find_missing, like
from .._arrays.sampling import Samples, take_sample
from .._arrays.types import ImageLike, Window
from .._arrays.values import cast
from .._estimator.base import IMAGE_SHAPE, ImageTransformer, snapshot, with_parameters
from .._run.job import Job
from .._run.surveying import surveyed
from .._run.tiling import Footprint
from .._run.workers import Workers

#: What a step finds in the survey of an image.
Facts = TypeVar("Facts")

_READING = f"""\
channel_axis : int, "auto" or None, default="auto"
    As for the denoisers.
axes : str, optional
    As for the denoisers. Each plane of a stack is treated alone.
{IMAGE_SHAPE}
nan_policy : {{"raise", "omit", "fill"}}, default="raise"
    Whether NaN is an error. If not, missing pixels are left for the denoiser."""


@with_parameters
class Step(ImageTransformer, Generic[Facts]):
    """Base class. A step adds `_survey` and `_correction`."""

    channel_axis: ChannelAxis = "auto"
    axes: str | None = None
    image_shape: Sequence[int] | None = None
    nan_policy: NanPolicy = "raise"

    _stacks: ClassVar = False
    _shared_docs: ClassVar = {"reading": _READING}
    _halo: ClassVar[int] = 0

    def _take_samples(self, image: Image) -> Samples:
        return Samples(take_sample(image.pixels))

    def _survey(self, outline: Outline, samples: Samples) -> Facts:
        """Return the facts about an image."""
        raise NotImplementedError

    def _correction(
        self, values: np.ndarray, window: Window, facts: Facts
    ) -> np.ndarray:
        """Return what to add to a block, which has NaN for its missing pixels."""
        raise NotImplementedError

    def _block(
        self, block: np.ndarray, window: Window, facts: Facts, workers: Workers
    ) -> np.ndarray:
        values, result = as_floats(block), np.array(np.ma.getdata(block))
        change = np.broadcast_to(self._correction(values, window, facts), block.shape)
        moved = (change != 0) & ~np.isnan(values)
        result[moved] = cast(values[moved] + change[moved], block.dtype)
        return like(block, result, find_missing(block))

    def transform(self, X: ImageLike) -> Any:
        """Mend one image, a batch or a list, keeping its form, dtype and scale."""
        self = snapshot(self)
        images, job = self._check(X), Job(self._block, Footprint(self._halo, 2))
        found = surveyed(images, self._take_samples, self._survey)
        return images.pack([job.run(x.pixels, facts=facts) for x, facts in found])
