"""What a method is given: pixels in units of the noise, and facts about the image."""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._core.tiling import Window
from ..noise import NoiseModel
from ..noise._evening import even_out
from ..noise._model import profile_at
from ..noise._sample import Sample

#: The lowest level that methods are told of, relative to the image's usual noise.
FAINTEST = 0.02


class Scene(NamedTuple):
    """A block of an image, centred, and scaled so that the noise is about one."""

    #: float32 ``[channel][row][column]``. Only channels with noise are here.
    planes: np.ndarray
    #: Each channel's noise; their root mean square is one.
    sigma: np.ndarray
    #: ``[row][column]``: what multiplies ``sigma`` at each pixel, if the noise varies.
    level: np.ndarray | None
    #: Whether the noise is a camera's, not white.
    correlated: bool
    #: The noise as if the picture had the usual contrast of an 8-bit photograph.
    sigma_255: float
    #: The covariance between channels of the whole image's fine detail.
    detail: np.ndarray
    #: The noise's `NoiseModel.spectrum`, or None if it is white.
    spectrum: np.ndarray | None = None


class Units(NamedTuple):
    """What a change of one in a scene is in the image: the product of these."""

    unit: float
    #: ``[channel][row][column]``, if the noise was evened out.
    by_brightness: np.ndarray | None


class Survey(NamedTuple):
    """Facts about a whole image, found once and shared by all its blocks."""

    noise: NoiseModel
    shape: tuple[int, ...]
    centres: np.ndarray
    #: The range of local means in each channel.
    spans: np.ndarray
    #: The covariance of fine detail, in units of each channel's noise.
    detail: np.ndarray

    @classmethod
    def of(
        cls, sample: Sample, shape: tuple[int, ...], noise: NoiseModel, scale: float
    ) -> "Survey":
        """Survey a sample from `take_sample`, multiplying the noise by ``scale``."""
        noise = replace(noise, sigma=noise.sigma * scale)
        blocks = sample.blocks(8, 2000).astype(float)
        local = blocks.mean(axis=(2, 3)).reshape(shape[2], -1)
        low, middle, high = np.quantile(local, [0.005, 0.5, 0.995], axis=1)
        steps = (blocks - np.roll(blocks, 2, axis=(2, 3))).reshape(shape[2], -1)
        steps /= np.where(noise.sigma, noise.sigma, np.inf)[:, None]
        detail = np.einsum("cn,dn->cd", steps, steps) / steps.shape[1]
        return cls(noise, shape, middle, high - low, detail)

    def scene(
        self, block: np.ndarray, window: Window, channels: list[int]
    ) -> tuple[Scene, Units]:
        """Prepare some channels of the block at ``window``."""
        sigma = self.noise.sigma[channels]
        unit = float(sigma.max() * np.sqrt(np.mean((sigma / sigma.max()) ** 2)))
        planes = np.empty((len(channels), *block.shape[:2]), np.float32)
        for plane, c in zip(planes, channels, strict=True):
            plane[:] = np.clip((block[..., c] - self.centres[c]) / unit, -1e8, 1e8)
        evened = None
        if self.noise.curve is not None:
            curves = self.noise.curve[channels].copy()
            curves[:, 0] = (curves[:, 0] - self.centres[channels, None]) / unit
            evened = np.stack([even_out(*p) for p in zip(planes, curves, strict=True)])
        level = profile_at(self.noise, self.shape, window)
        scene = Scene(
            planes,
            np.maximum(sigma / unit, 1e-4).astype(np.float32),
            None if level is None else np.maximum(level, FAINTEST, dtype=np.float32),
            self.noise.kind == "correlated",
            200 * unit / max(float(self.spans[channels].mean()), 2 * unit),
            self.detail[np.ix_(channels, channels)],
            self.noise.spectrum,
        )
        return scene, Units(unit, evened)


def warn_of_units(sample: np.ndarray, sigma: np.ndarray) -> None:
    """Warn if ``sigma`` looks meant for the other of the scales 0-1 and 0-255."""
    largest, span = sigma.max(), float(sample.max()) - float(sample.min())
    if sample.dtype.kind != "f" and 0 < largest < 0.5:
        likely = largest * (255 if sample.dtype.itemsize == 1 else max(span, 255))
    elif sample.size >= 16 and 0 < 2 * span < largest:
        likely = largest / 255
    else:
        return
    warnings.warn(
        f"sigma is in the image's own units, and {largest:g} is unlikely for "
        f"{sample.dtype} values that span {span:.3g}. Did you mean {likely:.3g}?",
        stacklevel=6,
    )
