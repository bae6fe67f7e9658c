"""Facts about a whole image, found once and shared by all its blocks."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from .._arrays.axes import MANY_BANDS
from .._arrays.images import Outline
from .._arrays.missing import interpolate
from .._arrays.resampling import halve
from .._arrays.sampling import Sample, Samples
from .._arrays.types import Window
from .._arrays.values import distinct_channels
from .._run.tiling import split
from ..noise import NoiseModel
from ..noise._frequencies import variance_and_peak
from ..noise._model import profile_at
from ..noise._stabilisation import stabilise_variance
from .backgrounds import find_backgrounds
from .scene import MIN_NOISE_LEVEL, Noise, Scene
from .summary import Planes, Summary, relate_planes

#: To fill its holes, a channel with no noise is given this share of its span as noise.
_NOMINAL_NOISE = 0.01
#: The usual `Survey.spans` of an 8-bit photograph, for `Summary.sigma_255`.
_SPAN_OF_8_BITS = 200
#: A channel whose span and noise are under this share of another's has other units, and
#: is brought to that one's size.
_OTHER_UNITS = 0.01
#: Pixels that are converted at a time, so that their float64 stays in the cache.
RUN = 1 << 15


class Units(NamedTuple):
    """A change of one in a scene is ``unit * by_brightness`` in the image."""

    #: For each of the scene's channels. They are one number, unless their scales
    #: differ.
    unit: np.ndarray
    #: The shape of the planes, if the variance was stabilised.
    by_brightness: np.ndarray | None
    #: What the scene's holes were given, in units of ``unit``, if it has holes.
    fillings: np.ndarray | None


class Survey(NamedTuple):
    """The noise, the range of each channel, and the statistics of `Summary`."""

    outline: Outline
    noise: NoiseModel
    #: The channels that have noise, less any that copy another.
    channels: np.ndarray
    centres: np.ndarray
    #: The range of local means in each channel.
    spans: np.ndarray
    detail: np.ndarray
    coarse_detail: np.ndarray
    planes: Planes
    #: For each channel, the value of its areas with no noise, or None.
    backgrounds: list[object]
    #: The user's ``noise_scale``, which ``noise`` includes.
    noise_scale: float = 1
    #: From `take_thumbnail`, if holes are to be filled.
    thumbnail: Sample | None = None

    @classmethod
    def of(
        cls,
        outline: Outline,
        samples: Samples,
        noise: NoiseModel,
        noise_scale: float,
        gain: float,
    ) -> "Survey":
        """Survey completed samples. The user's scale and a gain multiply the noise."""
        blocks = samples.main.blocks(8, 1200)
        # By rows first, which is several times as fast as both at once.
        local = blocks.mean(axis=2, dtype=float).mean(axis=2)
        low, middle, high = np.quantile(local, [0.005, 0.5, 0.995], axis=(0, 1))
        noise = replace(noise, sigma=noise.sigma * (noise_scale * gain))
        whitened = (blocks - middle) / np.where(noise.sigma, noise.sigma, np.inf)
        whitened = whitened.clip(-1e8, 1e8, out=whitened).astype(np.float32)
        small = np.moveaxis(4 * halve(halve(np.moveaxis(whitened, 4, 0))), 0, 4)
        variance = min(variance_and_peak(noise.spectrum, 0)[0] / gain**2, 1)
        firsts = np.unique(distinct_channels(samples.main.pixels))
        return cls(
            outline,
            noise,
            channels=firsts[noise.sigma[firsts] > 0],
            centres=middle,
            spans=high - low,
            detail=_covariance(whitened - np.roll(whitened, 2, axis=(2, 3))),
            coarse_detail=_covariance(small - np.roll(small, 1, axis=(2, 3))),
            planes=relate_planes(whitened[..., noise.sigma > 0], variance),
            backgrounds=find_backgrounds(blocks),
            noise_scale=noise_scale,
            thumbnail=samples.thumbnail,
        )

    def of_channels(self, run: slice) -> "Survey":
        """Describe a run of the channels."""
        return self._replace(
            noise=self.noise.of_channels(run),
            centres=self.centres[run],
            spans=self.spans[run],
            detail=self.detail[run, run],
            coarse_detail=self.coarse_detail[run, run],
            backgrounds=self.backgrounds[run],
            thumbnail=self.thumbnail and self.thumbnail.of_channels(run),
        )

    def _scaled_noise(self, channels: np.ndarray) -> tuple[Noise, np.ndarray]:
        """Return the noise of some channels in a scene's units, and those units."""
        model, sigma = self.noise, self.noise.sigma[channels]
        sigma = np.where(sigma, sigma, _NOMINAL_NOISE * self.spans[channels] + 1e-30)
        sizes = self.spans[channels] + sigma
        scales = sizes / sizes.max()
        scales[scales > _OTHER_UNITS] = 1
        sigma = sigma / scales
        unit = float(sigma.max() * np.sqrt(np.mean((sigma / sigma.max()) ** 2)))
        return Noise(
            np.maximum(sigma / unit, 1e-4).astype(np.float32),
            self.noise_scale or 1,
            model.kind == "correlated",
            model.spectrum,
            model.directions,
            model.psd,
        ), unit * scales

    def summary(self, channels: np.ndarray) -> Summary:
        noise, unit = self._scaled_noise(channels)
        span = max(float(np.mean(self.spans[channels] / unit)), 2)
        among = np.ix_(channels, channels)
        return Summary(
            self.outline,
            noise,
            self.noise.profile is not None or self.noise.drift is not None,
            _SPAN_OF_8_BITS / span,
            self.detail[among],
            self.coarse_detail[among],
            self.planes,
        )

    def scene(
        self,
        block: np.ndarray,
        window: Window,
        channels: np.ndarray,
        missing: np.ndarray | None = None,
    ) -> tuple[Scene, Units]:
        """Make a scene of some channels of the block that lies at ``window``."""
        (noise, unit), centres = self._scaled_noise(channels), self.centres[channels]
        planes = _in_units(block, channels, centres, unit)
        fillings = by_brightness = None
        if missing is not None:
            before, planes = planes, interpolate(planes, missing)
            fillings = planes - before
        if self.noise.curve is not None:
            curves = self.noise.curve[channels].astype(float)
            curves[:, 0] = (curves[:, 0] - centres[:, None]) / unit[:, None]
            planes = np.ascontiguousarray(planes)
            by_brightness = np.empty_like(planes)
            for c, curve in enumerate(curves):
                stabilise_variance(planes[c], curve, noise.correlated, by_brightness[c])
        noise_map = profile_at(self.noise, self.outline.shape, window)
        if noise_map is not None:
            noise_map = np.maximum(noise_map, MIN_NOISE_LEVEL, dtype=np.float32)
            noise_map = np.broadcast_to(noise_map, planes.shape[1:])
        scene = Scene(planes, noise, noise_map, missing)
        return scene, Units(unit, by_brightness, fillings)


def _in_units(
    block: np.ndarray, channels: np.ndarray, centres: np.ndarray, unit: np.ndarray
) -> np.ndarray:
    """Return ``(block - centres) / unit`` as ``[channel][plane][row][column]``."""
    depth, height, width = block.shape[:3]
    planes = np.empty((len(channels), depth, height, width), np.float32)
    if block.dtype.kind in "iu" and block.itemsize <= 2 and unit.min() > 1e-3:
        # Float32 holds these.
        for plane, c, centre in zip(planes, channels, centres, strict=True):
            np.subtract(block[..., c], np.float32(centre), out=plane)
        return np.divide(
            planes, unit.astype(np.float32)[:, None, None, None], out=planes
        )
    for z, rows in product(range(depth), split(height, max(RUN // width, 1))):
        for plane, c, centre, own in zip(planes, channels, centres, unit, strict=True):
            shifted = np.subtract(block[z, rows, :, c], centre, dtype=float)
            np.divide(shifted, own, out=shifted).clip(-1e8, 1e8, out=plane[z, rows])
    return planes


def _covariance(values: np.ndarray) -> np.ndarray:
    flat = values.reshape(-1, values.shape[-1])
    if flat.shape[1] >= MANY_BANDS:
        return (flat.T @ flat).astype(float) / len(flat)
    # Not by BLAS, whose threads would spin on and slow the denoiser's own.
    rows = np.ascontiguousarray(flat.T, float)
    return np.einsum("cn,dn->cd", rows, rows) / len(flat)
