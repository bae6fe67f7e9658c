"""Recognising a colour mosaic, and finding its noise."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._core.sampling import Sample
from ._model import NoiseModel
from ._photon import PhotonNoise, fit_line

_SIDE = 6


def alternates(pixels: np.ndarray) -> bool:
    """Tell a mosaic: down a column, pixels are more like the next but one."""
    if pixels.shape[3] > 1 or min(pixels.shape[1:3]) < 8:
        return False
    values = pixels[0, :, ::3, 0].astype(float)
    one, two = (np.quantile(np.abs(values[k:] - values[:-k]), 0.7) for k in (1, 2))
    return bool(one > 1.1 * two)


def is_mosaic(sample: Sample) -> bool:
    """Tell whether pixels alternate both down and across."""
    return alternates(sample.pixels) and alternates(sample.pixels.swapaxes(1, 2))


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


def mosaic_model(sample: Sample) -> NoiseModel:
    """Describe that noise for a mosaic that is taken as a grey picture."""
    gain, read_noise, offset = sensor_noise(sample)
    brightness = np.quantile(sample.pixels.astype(float), np.linspace(0, 1, 9))
    levels = np.sqrt(gain * np.abs(brightness - offset) + read_noise**2) + 1e-300
    curve = np.array([[brightness, np.maximum(levels / levels[4], 0.05)]])
    return NoiseModel("varying", levels[4:5] * (gain > 0), curve=curve)
