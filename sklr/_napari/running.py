"""Denoising a part of an array for a preview, and then the whole."""

import tempfile
from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np

from .._arrays.grain import grain_in
from .._arrays.images import Image, computed
from .._arrays.types import Pixels, Window
from .._arrays.values import cast
from .._denoiser.base import Denoiser, noise_for
from .._estimator.base import ImageTransformer, images_for
from .._estimator.nested import for_axes
from .._run.lazy import chunks_for
from .._run.streaming import chunk_by_chunk
from .._run.tiling import Footprint
from .._run.workers import watching
from ..noise import NoiseModel

#: A preview shows at most this many values. Of a larger view, it shows the middle.
_MAX_VALUES = 3 * 768**2
#: It denoises about this many at least, so that their statistics are like the image's.
_MIN_VALUES = 3 * 400**2
#: Its least context. The periods are multiples of the usual strides, and of a mosaic's.
_CONTEXT = Footprint(halo=48, period=120, depth_halo=12, depth_period=6)
#: A lazy layer's result goes to a temporary file if it has more bytes than this.
_IN_MEMORY = 1 << 30


class Preview(NamedTuple):
    """A part of an array, before and after. Both have all the array's dimensions."""

    noisy: np.ndarray
    result: np.ndarray
    #: Where in the array it starts.
    origin: list[int]
    #: What noise was found, in words.
    noise: str
    channel_axis: int | None

    def with_grain(self, share: float) -> np.ndarray:
        """Return the result as `FastDtNFM` would with that ``grain``."""
        if not share:
            return self.result
        removed = np.subtract(self.noisy, self.result, dtype=float)
        grainy = self.result + share * grain_in(removed, self.channel_axis)
        return cast(grainy, self.result.dtype)


def _bounded(window: Window, image: Image) -> Window:
    """Shrink a window's rows and columns about their middle, until it is quick."""
    depth, *sides = (span.stop - span.start for span in window)
    depth = min(depth + 2 * _CONTEXT.depth_halo, len(image.pixels))
    share = (_MAX_VALUES / (depth * np.prod(sides) * image.pixels.shape[3])) ** 0.5
    cuts = (int(max(min(n * (1 - share), n - 32), 0) / 2) for n in sides)
    pairs = zip(window[1:], cuts, strict=True)
    return window[0], *(slice(span.start + cut, span.stop - cut) for span, cut in pairs)


def _with_context(window: Window, image: Image) -> tuple[Window, Window]:
    """Return the window to denoise, and where the given one lies in it."""
    *shape, channels = image.pixels.shape
    depth = min(shape[0], 2 * _CONTEXT.depth_halo)
    side = int((_MIN_VALUES / (depth * channels)) ** 0.5)
    lacking = side - min(span.stop - span.start for span in window[1:])
    return _CONTEXT._replace(halo=max(_CONTEXT.halo, lacking // 2)).around(
        window, shape
    )


class Previewer:
    """Previews parts of one array. It finds the noise of each image in it only once."""

    def __init__(self, array: Pixels, source: object = None) -> None:
        #: The array, and the layer's data that it was made from.
        self.array, self.source = array, source
        self._noises: dict[Hashable, NoiseModel] = {}

    def __call__(self, estimator: ImageTransformer, box: Window) -> Preview:
        """Denoise about the ``box``, which has a slice for each dimension."""
        images = images_for(estimator, self.array)
        axes = images.axes[0]
        place = tuple(box[i].start for i in axes.batch)
        image = next(each for each in images if each.outline.place == place)
        spans = dict(zip(axes.letters, box, strict=True))
        window: Window = spans.get(axes.depth, slice(0, 1)), spans["Y"], spans["X"]
        window = _bounded(window, image)
        outer, inner = _with_context(window, image)
        block = computed(image.pixels[outer])

        estimator = for_axes(estimator.fit(self.array), axes)
        found = f"the noise of {type(estimator).__name__}'s model"
        if isinstance(estimator, Denoiser):
            noise = self._noise(estimator, image)
            found = str(noise) if noise.sigma.any() else "no noise"
            estimator.set_params(sigma=noise.of_window(outer, image.pixels.shape))
        result = axes.to_inner(estimator.transform(axes.restore(block)))

        starts = dict(
            zip((axes.depth, "Y", "X"), (s.start for s in window), strict=True)
        )
        origin = [
            box[i].start if i in axes.batch else starts.get(a, 0)
            for i, a in enumerate(axes.letters)
        ]
        noisy, result = (
            np.expand_dims(axes.restore(x[inner]), axes.batch) for x in (block, result)
        )
        channel_axis = axes.letters.index("C") if "C" in axes.letters else None
        return Preview(noisy, result, origin, found, channel_axis)

    def _noise(self, denoiser: Denoiser, image: Image) -> NoiseModel:
        """Return the noise of the whole image."""
        if denoiser.sigma is not None:
            return noise_for(denoiser, image)
        is_draft = denoiser.get_params().get("effort") == "draft"  # which samples less
        key = image.outline, denoiser.noise, denoiser.nan_policy, is_draft
        if key not in self._noises:
            self._noises[key] = noise_for(denoiser, image)
        return self._noises[key]


def whole_result(
    estimator: ImageTransformer, array: Pixels, advance: Callable[[float], None]
) -> np.ndarray:
    """Denoise an array, telling ``advance`` of its progress, as `watching` does."""
    if isinstance(array, np.ndarray):
        count = len(images_for(estimator, array))
        with watching(lambda share: advance(share / count)):
            return estimator.fit_transform(array)
    letters = images_for(estimator, array).axes[0].letters
    lazy = estimator.fit_transform(
        array.rechunk(chunks_for(array.shape, letters, array.chunksize))
    )
    result = np.empty(lazy.shape if lazy.nbytes < _IN_MEMORY else 0, lazy.dtype)
    if not result.size:
        with tempfile.TemporaryFile() as file:  # the map keeps it alive
            result = np.memmap(file, lazy.dtype, "w+", shape=lazy.shape)
    for window, chunk in chunk_by_chunk(lazy):
        result[window] = chunk
        advance(chunk.size / result.size)
    return result
