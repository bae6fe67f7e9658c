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
from .._run.tiling import split
from .._support.warning import warn
from ..noise import NoiseModel
from ..noise._evening import stabilise_variance
from ..noise._frequencies import variance_and_peak
from ..noise._model import profile_at
from .protection import find_backgrounds
from .scene import FAINTEST, Likeness, Scene

#: To fill its holes, a channel with no noise is given this share of its span.
_NOMINAL = 0.01
#: Planes share their noise if they differ by under this share of what pixels do.
_COPIES = 0.35
#: They are unrelated if they differ by this share of what unrelated planes would.
_UNRELATED = 0.8
#: They are close if they differ no more than pixels that are this far apart.
_CLOSE = 1.6
#: Pixels that are converted at a time, so that their float64 stays in the cache.
RUN = 1 << 15


class Units(NamedTuple):
    """A change of one in a scene is ``unit * by_brightness`` in the image."""

    unit: float
    #: The shape of the planes, if the noise was evened out.
    by_brightness: np.ndarray | None
    #: What the scene's holes were given, in units of ``unit``, if it has holes.
    fillings: np.ndarray | None


class Survey(NamedTuple):
    """The noise, the range of each channel, and what `Scene` says of the image."""

    noise: NoiseModel
    shape: tuple[int, ...]
    centres: np.ndarray
    #: The range of local means in each channel.
    spans: np.ndarray
    detail: np.ndarray
    coarse_detail: np.ndarray
    likeness: Likeness
    along: tuple[str, str]
    #: For each channel, the value of its areas with no noise, or None.
    backgrounds: list[object]
    #: The user's ``noise_scale``, which ``noise`` includes.
    noise_scale: float = 1
    #: From `take_overview`, if holes are to be filled.
    overview: Sample | None = None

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
        return cls(
            noise,
            outline.shape,
            centres=middle,
            spans=high - low,
            detail=_covariance(whitened - np.roll(whitened, 2, axis=(2, 3))),
            coarse_detail=_covariance(small - np.roll(small, 1, axis=(2, 3))),
            likeness=_likeness(whitened[..., noise.sigma > 0], variance),
            along=(outline.axes.depth, "T" if outline.axes.volumes else "C"),
            backgrounds=find_backgrounds(blocks),
            noise_scale=noise_scale,
            overview=samples.overview,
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
            overview=self.overview and self.overview.of_channels(run),
        )

    def scene(
        self,
        block: np.ndarray,
        window: Window,
        channels: np.ndarray,
        holes: np.ndarray | None = None,
    ) -> tuple[Scene, Units]:
        """Prepare some channels of the block at ``window``, filling their holes."""
        sigma, centres = self.noise.sigma[channels], self.centres[channels]
        sigma = np.where(sigma, sigma, _NOMINAL * self.spans[channels] + 1e-30)
        unit = float(sigma.max() * np.sqrt(np.mean((sigma / sigma.max()) ** 2)))
        planes = _in_units(block, channels, centres, unit)
        fillings = evened = None
        correlated = self.noise.kind == "correlated"
        if holes is not None:
            before, planes = planes, interpolate(planes, holes)
            fillings = planes - before
        if self.noise.curve is not None:
            curves = self.noise.curve[channels].astype(float)
            curves[:, 0] = (curves[:, 0] - centres[:, None]) / unit
            planes = np.ascontiguousarray(planes)
            evened = np.empty_like(planes)
            for c, curve in enumerate(curves):
                stabilise_variance(planes[c], curve, correlated, evened[c])
        level = profile_at(self.noise, self.shape, window)
        if level is not None:
            level = np.maximum(level, FAINTEST, dtype=np.float32)
            level = np.broadcast_to(level, planes.shape[1:])
        among = np.ix_(channels, channels)
        scene = Scene(
            planes,
            np.maximum(sigma / unit, 1e-4).astype(np.float32),
            level,
            correlated,
            self.noise.spectrum,
            200 * unit / max(float(self.spans[channels].mean()), 2 * unit),
            self.detail[among],
            self.coarse_detail[among],
            self.likeness,
            self.along,
            None if holes is None else np.asarray(~holes.all(axis=0)),
            directions=self.noise.directions,
            noise_scale=self.noise_scale or 1,
            psd=self.noise.psd,
        )
        return scene, Units(unit, evened, fillings)


def _in_units(
    block: np.ndarray, channels: np.ndarray, centres: np.ndarray, unit: float
) -> np.ndarray:
    """Return ``(block - centres) / unit`` as ``[channel][plane][row][column]``."""
    depth, height, width = block.shape[:3]
    planes = np.empty((len(channels), depth, height, width), np.float32)
    if block.dtype.kind in "iu" and block.itemsize <= 2 and unit > 1e-3:
        # Float32 holds these.
        for plane, c, centre in zip(planes, channels, centres, strict=True):
            np.subtract(block[..., c], np.float32(centre), out=plane)
        return np.divide(planes, np.float32(unit), out=planes)
    for z, rows in product(range(depth), split(height, max(RUN // width, 1))):
        for plane, c, centre in zip(planes, channels, centres, strict=True):
            shifted = np.subtract(block[z, rows, :, c], centre, dtype=float)
            np.divide(shifted, unit, out=shifted).clip(-1e8, 1e8, out=plane[z, rows])
    return planes


def _covariance(values: np.ndarray) -> np.ndarray:
    flat = values.reshape(-1, values.shape[-1])
    if flat.shape[1] >= MANY_BANDS:
        return (flat.T @ flat).astype(float) / len(flat)
    # Not by BLAS, whose threads would spin on and slow the denoiser's own.
    rows = np.ascontiguousarray(flat.T, float)
    return np.einsum("cn,dn->cd", rows, rows) / len(flat)


def _likeness(blocks: np.ndarray, variance: float) -> Likeness:
    """Compare the steps between planes with those between pixels in `Sample.blocks`.

    ``variance`` is that of one pixel's noise, which is under one if it is correlated.
    """
    pairs = len(blocks) // 2
    if not (pairs and blocks.size) or min(blocks.shape[2:4]) < 8:
        return Likeness.UNRELATED
    first, second = blocks[0 : 2 * pairs : 2], blocks[1::2]

    def energies(steps: np.ndarray) -> np.ndarray:
        return steps.var(axis=(2, 3)).mean(axis=2).ravel()

    across, lags = energies(second - first), (1, 2)
    within = [
        energies(first[:, :, lag:] - first[:, :, :-lag]) / 2
        + energies(first[:, :, :, lag:] - first[:, :, :, :-lag]) / 2
        for lag in lags
    ]
    live = within[0] > 0
    # Noise makes steps of twice its variance. The rest is still texture.
    ratios = across[live] / np.minimum(within[0][live], 2 * variance)
    if np.median(ratios if live.any() else 1) < _COPIES:
        return Likeness.COPIES
    unrelated = (energies(first) + energies(second)).mean()
    floor = min(2.0, across.mean(), within[0].mean())
    if across.mean() - floor > _UNRELATED * (unrelated - floor) > 0.02:
        return Likeness.UNRELATED
    near, far = (steps.mean() for steps in within)
    close = across.mean() <= np.interp(_CLOSE, lags, [near, max(near, far)])
    return Likeness.CLOSE if close else Likeness.SIMILAR


def warn_of_units(sample: Sample, dtype: np.dtype, sigma: np.ndarray) -> None:
    """Warn if ``sigma`` looks meant for the other of the scales 0-1 and 0-255."""
    pixels = sample.pixels
    largest, span = sigma.max(), float(pixels.max()) - float(pixels.min())
    if dtype.kind != "f" and 0 < largest < 0.5:
        likely = largest * (255 if dtype.itemsize == 1 else max(span, 255))
    elif pixels.size >= 16 and 0 < 2 * span < largest:
        likely = largest / 255
    else:
        return
    warn(
        f"sigma is in the image's own units, and {largest:g} is unlikely for "
        f"{dtype} values that span {span:.3g}. Did you mean {likely:.3g}?"
    )
