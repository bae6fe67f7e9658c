"""Colour mosaics, straight from a sensor."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._core.axes import Axes
from .._core.estimator import for_axes
from .._core.sampling import Sample
from ._photon import PhotonNoise, fit_line, restore, stabilise
from ._wrapper import Wrapper

_SIDE = 6


def phases(mosaic: Any) -> Any:
    """Turn the four sites of each 2 x 2 cell into channels, of half the size."""
    for axis in 1, 2:
        if (n := mosaic.shape[axis]) % 2:  # repeat the last line of the other colour
            line = np.take(mosaic, [max(n - 2, 0)], axis=axis)
            mosaic = np.concatenate([mosaic, line], axis=axis)
    return np.concatenate([mosaic[:, y::2, x::2] for y, x in np.ndindex(2, 2)], axis=3)


def alternates(pixels: np.ndarray) -> bool:
    """Tell a mosaic: down a column, pixels are more like the next but one."""
    if pixels.shape[3] > 1 or min(pixels.shape[1:3]) < 8:
        return False
    values = pixels[0, ..., 0].astype(float)
    one, two = (np.quantile(np.abs(values[k:] - values[:-k]), 0.7) for k in (1, 2))
    return bool(one > 1.1 * two)


def _variance_curve(sample: Sample) -> np.ndarray:
    """Return (brightness, variance), along the directions that a picture leaves free.

    Each site alone is aliased, so that its detail passes for noise. Patches of the
    whole mosaic do show which combinations of pixels hold next to no detail.
    """
    pixels = sample.pixels[..., 0].astype(float)
    dead = (pixels == pixels.min()) | (pixels == pixels.max())
    dead |= False if sample.missing is None else sample.missing[..., 0]
    if min(pixels.shape[1:]) < _SIDE:
        return np.empty((0, 2))
    step = 2 * max(round((pixels.size / 80_000) ** 0.5), 1)
    patches, holes = (
        sliding_window_view(a, (_SIDE, _SIDE), (1, 2))[:, ::step, ::step].reshape(
            -1, _SIDE**2
        )  # type: ignore[call-overload]
        for a in (pixels, dead)
    )
    patches = patches[~holes.any(axis=1) & (np.ptp(patches, axis=1) > 0)]
    if len(patches) < 4 * _SIDE**2:
        return np.empty((0, 2))
    centred = patches - patches.mean(axis=0)
    axes = np.linalg.eigh(centred.T @ centred)[1]
    energies = np.square(centred @ axes)
    # The strongest directions are the colour, and the next are edges and texture.
    fine, middle, rough = (energies[:, s].mean(axis=1) for s in np.s_[:8, 8:18, 18:-5])
    brightness = patches @ np.square(axes[:, :8]).mean(axis=1)
    points = []
    for members in np.array_split(
        np.argsort(brightness), np.clip(len(fine) // 400, 1, 16)
    ):
        flat = members[np.argsort(rough[members])[: len(members) // 10 + 1]]
        least, more = fine[flat].mean(), middle[flat].mean()
        # Noise is the same in all directions. Where they differ, there is texture left.
        points.append(
            (brightness[flat].mean(), least * min(least / (more + 1e-300), 1) ** 1.5)
        )
    return np.array([point for point in points if point[1] > 1e-20 * energies.mean()])


def sensor_noise(sample: Sample) -> PhotonNoise:
    """Fit a line to the variance of a mosaic, which all its sites share."""
    found = np.zeros((3, 1))
    if len(points := _variance_curve(sample)):
        # Very faint noise cannot be told from the grain of the scene, so do less.
        faintness = np.sqrt(np.median(points[:, 1])) / sample.pixels.std(dtype=float)
        points[:, 1] *= np.interp(faintness, [0.015, 0.06], [0.4, 1])
        gain, base = fit_line(points, None, None)
        # The transform would cut off whatever lies below the line's zero.
        base = max(base, points[:, 1].min() / 20 - gain * float(sample.pixels.min()))
        found[:, 0] = gain, np.sqrt(max(base, 0)), max(-base, 0) / gain
    return PhotonNoise(*found)


@dataclass(eq=False, repr=False)
class Bayer(Wrapper):
    """Denoise a 2 x 2 colour mosaic, before it is demosaiced.

    Its four sites become the channels of a picture of half the size, so the pattern
    need not be known. The noise is found as a sensor's: white, with a variance that
    rises in line with the brightness. If the estimator has a ``sigma``, that is used
    instead: a number, or one for each site in reading order.

    Parameters
    ----------
    estimator : transformer
        The denoiser.
    {reading}

    Examples
    --------
    >>> import numpy as np
    >>> from sklr import FastDtNFM
    >>> clean = np.tile([[50.0, 100], [100, 60]], (48, 48))
    >>> mosaic = np.random.default_rng(0).normal(clean, 5)
    >>> print((Bayer(FastDtNFM()).fit_transform(mosaic) - clean).std() < 1)
    True
    """

    def _blind(self) -> list[str]:
        """Return the names of the ``sigma`` of any denoisers that were given none."""
        params = self.estimator.get_params()
        names = (
            k.replace("noise_scale", "sigma")
            for k in params
            if k.endswith("noise_scale")
        )
        return [name for name in names if params[name] is None]

    def _find(self, sample: Sample, dtype: np.dtype) -> PhotonNoise | None:
        return sensor_noise(sample) if self._blind() else None

    def _forward(self, values: np.ndarray, found: Any) -> np.ndarray:
        return values if found is None else stabilise(values, found)

    def _backward(self, stable: np.ndarray, values: np.ndarray, found: Any) -> Any:
        return stable if found is None else restore(stable, values, found)

    def _denoise(self, stable: Any, axes: Axes, nan_policy: str) -> Any:
        depth, height, width, channels = stable.shape
        if channels > 1:
            raise ValueError(
                f"Bayer takes a mosaic of one channel, not {channels}. A picture that "
                "is already demosaiced needs no wrapper."
            )
        packed = Axes(axes.depth + "YXC", axes.depth)
        denoiser = for_axes(self.estimator, packed, nan_policy)
        denoiser.set_params(**dict.fromkeys(self._blind(), 1.0))
        (result,) = packed.split(denoiser.fit_transform(packed.restore(phases(stable))))
        cells = result.reshape(*result.shape[:3], 2, 2).transpose(0, 1, 3, 2, 4)
        return cells.reshape(depth, 2 * cells.shape[1], -1, 1)[:, :height, :width]
