"""What the steps share. Each is a job on blocks, plane by plane."""

from copy import copy
from typing import Any, ClassVar

import numpy as np

from .._core.axes import ChannelAxis
from .._core.estimator import ImageTransformer, with_parameters
from .._core.job import Job, surveyed
from .._core.missing import as_floats, find_missing, like
from .._core.parameters import NanPolicy
from .._core.sampling import Sample, take_sample
from .._core.tiling import Footprint, Window, Workers
from .._core.values import cast

_READING = """\
channel_axis : int, "auto" or None, default="auto"
    As for the denoisers.
axes : str, optional
    As for the denoisers. Each plane of a stack is treated alone.
nan_policy : {"raise", "omit", "fill"}, default="raise"
    Whether NaN is an error. If not, missing pixels are left for the denoiser."""


@with_parameters
class Step(ImageTransformer):
    """Base class. A step adds `_survey` and `_correction`."""

    channel_axis: ChannelAxis = "auto"
    axes: str | None = None
    nan_policy: NanPolicy = "raise"

    _stacks: ClassVar = False
    _shared_docs: ClassVar = {"reading": _READING}
    _halo: ClassVar[int] = 0
    _samplers: ClassVar[Any] = (take_sample,)

    def _survey(self, number: int, shape: Any, dtype: Any, *samples: Sample) -> Any:
        """Return the facts about an image of that shape and dtype."""
        raise NotImplementedError

    def _correction(self, values: np.ndarray, window: Window, facts: Any) -> np.ndarray:
        """Return what to add to a block, which has NaN for its missing pixels."""
        raise NotImplementedError

    def _block(
        self, block: np.ndarray, window: Window, facts: Any, workers: Workers
    ) -> np.ndarray:
        values, result = as_floats(block), np.array(np.ma.getdata(block))
        change = np.broadcast_to(self._correction(values, window, facts), block.shape)
        moved = (change != 0) & ~np.isnan(values)
        result[moved] = cast(values[moved] + change[moved], block.dtype)
        return like(block, result, find_missing(block))

    def transform(self, X: Any) -> Any:
        """Mend one image, a batch or a list, keeping its form, dtype and scale."""
        self = copy(self)  # later changes to the settings must not reach a lazy result
        images, job = self._check(X), Job(self._block, Footprint(self._halo, 2))
        found = surveyed(images, self._survey, lambda _: self._samplers)
        return images.pack([job.run(x, facts=facts, like=x) for x, facts in found])
