"""Denoising a part of an array as the whole would be denoised, and then the whole."""

import tempfile
from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np
from sklearn.base import clone

from .._arrays.images import Image, computed
from .._arrays.sampling import Samples, take_sample
from .._arrays.types import Pixels, Window
from .._denoiser.base import Denoiser
from .._estimator.base import ImageTransformer, images_for
from .._run.lazy import chunks_for
from .._run.streaming import chunk_by_chunk
from .._run.tiling import Footprint
from .._run.workers import Workers, watching
from ..noise import NoiseModel
from ..noise._sensors.wrapper import Wrapper

#: A preview denoises at most this many values, less its margins. Of more, the middle.
_MOST_VALUES = 3 * 768**2
#: The context of a preview through a wrapper. An even start keeps a mosaic's pattern.
_WRAPPED = Footprint(halo=48, period=2, depth_halo=12)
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


def _bounded(window: Window, image: Image, depth_halo: int) -> Window:
    """Shrink a window's rows and columns about their middle, until it is quick."""
    depth, *sides = (span.stop - span.start for span in window)
    depth = min(depth + 2 * depth_halo, len(image.pixels))
    share = (_MOST_VALUES / (depth * np.prod(sides) * image.pixels.shape[3])) ** 0.5
    cuts = (int(max(min(n * (1 - share), n - 32), 0) / 2) for n in sides)
    pairs = zip(window[1:], cuts, strict=True)
    return window[0], *(slice(span.start + cut, span.stop - cut) for span, cut in pairs)


class Previewer:
    """Previews parts of one array. It finds the noise of each image in it only once."""

    def __init__(self, array: Pixels, source: object = None) -> None:
        #: The array, and the layer's data that it was made from.
        self.array, self.source = array, source
        self._noises: dict[Hashable, tuple[Samples, NoiseModel]] = {}
        self._sensors: dict[Hashable, object] = {}

    def __call__(self, estimator: Denoiser | Wrapper, box: Window) -> Preview:
        """Denoise about the ``box``, which has a slice for each dimension."""
        images = images_for(estimator, self.array)
        axes = images.axes[0]
        place = tuple(box[i].start for i in axes.batch)
        image = next(each for each in images if each.outline.place == place)
        spans = dict(zip(axes.letters, box, strict=True))
        window: Window = spans.get(axes.depth, slice(0, 1)), spans["Y"], spans["X"]
        estimator.fit(self.array)
        run = self._wrapped if isinstance(estimator, Wrapper) else self._plain
        footprint = (
            _WRAPPED
            if isinstance(estimator, Wrapper)
            else estimator._footprint(image.outline)
        )
        window = _bounded(window, image, footprint.depth_halo)
        outer, inner = footprint.around(window, image.pixels.shape[:3])
        block = computed(image.pixels[outer])
        result, noise = run(estimator, image, block, outer)  # type: ignore[arg-type]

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
        return Preview(noisy, result, origin, noise)

    def _plain(
        self, denoiser: Denoiser, image: Image, block: np.ndarray, window: Window
    ) -> tuple[np.ndarray, str]:
        is_draft = denoiser.get_params().get("effort") == "draft"  # which samples less
        key = image.outline, denoiser.noise, denoiser.nan_policy, is_draft
        if key not in self._noises:
            blind = clone(denoiser).set_params(sigma=None)
            samples = blind._take_samples(image).completed()
            self._noises[key] = samples, blind._noise(image.outline, samples)
        samples, noise = self._noises[key]
        if denoiser.sigma is not None:
            noise = denoiser._noise(image.outline, samples)
        survey = denoiser._survey_for(noise, image.outline, samples)
        with Workers(denoiser.n_jobs) as workers:
            result = denoiser._job(image.outline, "").task(
                block, window, survey, workers
            )
        return result, str(noise) if noise.sigma.any() else "no noise"

    def _wrapped(
        self, wrapper: Wrapper, image: Image, block: np.ndarray, window: Window
    ) -> tuple[np.ndarray, str]:
        key = (
            image.outline,
            type(wrapper).__name__,
            str(wrapper.get_params().get("sigma")),
        )
        if key not in self._sensors:
            self._sensors[key] = wrapper._survey(
                image.outline, Samples(take_sample(image.pixels)).completed()
            )
        result = wrapper._on_block(block, window, image.axes, self._sensors[key])
        return result, f"the noise of {type(wrapper).__name__}'s model"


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
