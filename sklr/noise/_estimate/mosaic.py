"""Recognising a colour mosaic, and finding its noise."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core.sampling import Sample
from .._model import NoiseModel
from .photon import PhotonNoise, by_brightness, fit_line, line_as_noise

_SIDE = 6
#: Pixels alternate if, at this quantile, steps of one are that much above steps of two.
_QUANTILE, _ALTERNATING = 0.7, 1.1
#: Noise is the same in all directions, so where they differ, texture is left. The
#: variance falls by this power of their ratio, which gains 0.9 dB at a noise of 1.
_TEXTURE_POWER = 1.5
#: Noise against the picture's contrast, and the share of its variance to remove: very
#: faint noise cannot be told from the scene's grain. It gains 0.1 dB at a noise of 1.
_FAINT = (0.015, 0.06), (0.4, 1)


def alternates(pixels: np.ndarray) -> bool:
    """Tell a mosaic: down a column, pixels are more like the next but one."""
    if pixels.shape[3] > 1 or min(pixels.shape[1:3]) < 8:
        return False
    values = pixels[0, :, ::3, 0].astype(float)
    one, two = (
        np.quantile(np.abs(values[k:] - values[:-k]), _QUANTILE) for k in (1, 2)
    )
    return bool(one > _ALTERNATING * two)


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
        sliding_window_view(own, (_SIDE, _SIDE), (1, 2))[:, ::step, ::step]  # type: ignore[call-overload]
        for own in (pixels, dead)
    )
    patches = patches[~holes.any(axis=(3, 4))].reshape(-1, _SIDE**2)
    if len(patches := patches[np.ptp(patches, axis=1) > 0]) < 4 * _SIDE**2:
        return np.empty((0, 2))
    centred = patches - patches.mean(axis=0)
    axes = np.linalg.eigh(centred.T @ centred).eigenvectors
    energies = np.square(centred @ axes)
    # The strongest directions are the colour, and the next are edges and texture.
    fine, middle, rough = (energies[:, s].mean(axis=1) for s in np.s_[:8, 8:18, 18:-5])
    brightness, points = patches @ np.square(axes[:, :8]).mean(axis=1), []
    for members in by_brightness(brightness, rough, 400, 16):
        flat = members[: len(members) // 10 + 1]
        least, more = fine[flat].mean(), middle[flat].mean()
        if least > np.finfo(float).eps * energies.mean():
            variance = least * (least / max(least, more)) ** _TEXTURE_POWER
            points.append((brightness[flat].mean(), variance))
    return np.array(points)


def sensor_noise(sample: Sample) -> PhotonNoise:
    """Fit a line to the variance of a mosaic, which all its sites share."""
    found = np.zeros((3, 1))
    if len(points := _variance_curve(sample)):
        variances = points[:, 1]
        faintness = np.sqrt(np.median(variances)) / sample.pixels.std(dtype=float)
        variances *= np.interp(faintness, *_FAINT)
        gain, base = fit_line(points)
        # The transform would cut off whatever lies below the line's zero.
        base = max(base, variances.min() / 20 - gain * float(sample.pixels.min()))
        found[:, 0] = line_as_noise(gain, base)
    return PhotonNoise(*found)


def mosaic_model(sample: Sample) -> NoiseModel:
    """Describe that noise for a mosaic that is taken as a grey picture."""
    gain, read_noise, offset = sensor_noise(sample)
    brightness = np.quantile(sample.pixels.astype(float), np.linspace(0, 1, 9))
    levels = np.sqrt(gain * np.abs(brightness - offset) + read_noise**2)
    sigma = np.median(levels, keepdims=True)
    curve = np.array([[brightness, np.maximum(levels / (sigma[0] or 1), 1 / 20)]])
    return NoiseModel("varying", sigma, curve=curve)
