"""Sources of noise, and what cameras and editors then do to a picture.

A *pair* is ``[2][row][column][channel]``: the picture with its noise, and without.
"""

import io
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import fft, ndimage

from .scenes import between, blur, field, scene


class Pair(NamedTuple):
    noisy: np.ndarray
    clean: np.ndarray
    #: Whether pixels and channels have independent noise; None if they have none.
    white: bool | None
    #: Whether that is exactly so, and not only nearly.
    exact: bool = False
    #: Whether the noise is that of a real camera.
    real: bool = False
    #: Whether it was then retouched, resized or compressed.
    processed: bool = False


def _normal(rng: Generator, like: np.ndarray) -> np.ndarray:
    return rng.standard_normal(like.shape, np.float32)


def _levels(rng: Generator, clean: np.ndarray) -> np.ndarray:
    """Draw a level that may depend on channel, brightness and place."""
    level = between(rng, 1.5, 70) / 255 * np.ones(3, np.float32)
    if rng.random() < 0.4:
        level = level * np.exp(rng.uniform(-1, 0.5, 3) * rng.choice([0.3, 1, 2]))
    if (choice := rng.random()) < 0.2:
        power = rng.choice([0.5, 0.5, 0.5, 1, rng.uniform(-0.3, 0.8)])
        level = level * (2 * clean + between(rng, 0.002, 0.5)) ** power
    if 0.18 < choice < 0.45:
        profile = field(rng, clean.shape[:2], int(rng.integers(2, 8)))
        profile = np.abs(profile - rng.choice([0, rng.random()]))
        profile = (profile / profile.max()) ** between(rng, 1, 5)
        level = (
            between(rng, 1, 3)
            * level.clip(0.03, 0.1)
            * (between(rng, 0.01, 0.7) + profile)
        )
    return level.astype(np.float32)


def _independent(rng: Generator, clean: np.ndarray) -> np.ndarray:
    return np.stack([clean + _levels(rng, clean) * _normal(rng, clean), clean])


def _counted(rng: Generator, clean: np.ndarray) -> np.ndarray:
    """Count photons, as a microscope or a linear sensor does."""
    if rng.random() < 0.2:  # colours so strong that a channel has no light
        clean = (2 * clean - clean.mean(axis=2, keepdims=True)).clip(0, 1)
    clean = clean ** rng.choice([1, 2.2, between(rng, 1, 4)])
    if rng.random() < 0.3:  # over many stops
        clean = clean * 2 ** -(rng.uniform(0, 10) * field(rng, clean.shape[:2], 2))
    photons = between(rng, 0.5, rng.choice([30, 1e4])) / (clean.mean() + 1e-4)
    counts = rng.poisson(clean * photons)
    spread = rng.choice([0, 0.6]) ** 2 * counts + between(rng, 0.05, 3) ** 2
    counts = counts + np.sqrt(spread) * _normal(rng, clean)  # a multiplier; read noise
    dark = rng.choice([0, 1, 1]) * between(rng, 0.005, 0.1)
    return np.stack([counts / photons, clean], dtype=np.float32) + np.float32(dark)


def _scanned(rng: Generator, clean: np.ndarray) -> np.ndarray:
    """Count photons with a real detector, whose neighbours share a little noise."""
    noisy, clean = _counted(rng, clean)
    noise = noisy - clean
    noise[:, 1:] += rng.uniform(0, 0.12) * noise[:, :-1]  # the afterglow along a line
    wide = blur(noise, between(rng, 0.8, 3))
    noise += rng.uniform(0.05, 0.35) * noise.std() / wide.std() * wide
    return np.stack([clean + noise, clean])


def _registered(rng: Generator, clean: np.ndarray) -> np.ndarray:
    """The same, after an interpolation that aligns it or removes a mosaic."""
    return blur(_scanned(rng, clean), between(rng, 0.5, 0.9))


def _shaped(rng: Generator, noise: np.ndarray) -> np.ndarray:
    """Give white noise the spectrum of grain, of a ramp filter, or of a scanner."""
    if (choice := rng.random()) < 0.25:
        down, across = fft.fftfreq(len(noise)), fft.rfftfreq(noise.shape[1])
        radius = np.hypot(down[:, None], across)[..., None]
        window = np.cos(np.pi * np.minimum(radius * rng.uniform(0, 1.3), 0.5))
        gain = radius ** rng.uniform(0.2, 1) * window
        spectrum = fft.rfft2(noise, axes=(0, 1)) * gain.astype(np.float32)
        shaped = fft.irfft2(spectrum, noise.shape[:2], axes=(0, 1))
    elif choice < 0.35:
        shaped = blur(noise, (0, between(rng, 0.4, 1.2)))
    else:
        shaped = blur(noise, between(rng, 0.4, 1.5))
        shaped += rng.choice([0, 0, between(rng, 0.03, 0.5)]) * noise
    return shaped / shaped.std()


def _grain(rng: Generator, clean: np.ndarray) -> np.ndarray:
    luma, chroma = _normal(rng, clean[..., :1]), _normal(rng, clean)
    if rng.random() < 0.85:
        luma, chroma = _shaped(rng, luma), _shaped(rng, chroma)
    share = rng.choice([0, 1, rng.random()])
    noise = (1 - share) * luma + share * chroma
    return np.stack(
        [clean + 0.6 * _levels(rng, clean) * noise, clean], dtype=np.float32
    )


def _demosaic(rng: Generator, raw: np.ndarray, masks: np.ndarray) -> np.ndarray:
    """Interpolate each colour alone, or as its difference from a better green."""

    def across(values: np.ndarray, taps: Sequence[float], axis: int) -> np.ndarray:
        return ndimage.correlate1d(values, taps, axis, mode="mirror")

    def spread(values: np.ndarray, mask: np.ndarray) -> np.ndarray:
        near = across(across(values * mask, (1, 2, 1), 1), (1, 2, 1), 2)
        return np.where(mask, values, near / 4)

    sharp = rng.choice([0, 0.125, 0.25, 0.25])
    guesses = [across(raw, (-sharp, 0.5, 2 * sharp, 0.5, -sharp), a) for a in (1, 2)]
    share = 0.5
    if rng.random() < 0.5:  # along edges
        down, right = (np.abs(across(raw, (1, 0, -1), a)) + 1e-6 for a in (1, 2))
        share = right / (down + right)
    green = np.where(
        masks[..., 1:2], raw, guesses[1] + share * (guesses[0] - guesses[1])
    )
    base = green if sharp else 0
    red, blue = (base + spread(raw - base, masks[..., k : k + 1]) for k in (0, 2))
    return np.concatenate([red, green, blue], axis=3)


def _camera(rng: Generator, clean: np.ndarray) -> np.ndarray:
    """Expose a colour mosaic, and develop it."""
    matrix = np.eye(3) - rng.choice([0, 1, 1, 1]) * rng.uniform(0, 0.5, (3, 3))
    matrix = (matrix + np.diag(1 - matrix.sum(axis=1))).astype(np.float32)
    powers, balanced = rng.uniform(0.3, 1.3, 3), rng.random() < 0.8
    gains = np.array([2, 1, 2]) ** powers if balanced else np.ones(3)
    gamma = rng.uniform(1.8, 2.4)
    if rng.random() < 0.6:  # the lens
        clean = blur(clean, rng.uniform(0.4, 1.3))
    light = np.einsum("yxc,dc->yxd", clean**gamma, np.linalg.inv(matrix)).clip(0)
    rows, columns = (np.indices(clean.shape[:2]) + rng.integers(2, size=(2, 1, 1))) % 2
    masks = (rows + columns)[..., None] == np.arange(3)
    raw = (light / gains * masks).sum(axis=2, keepdims=True, dtype=np.float32)
    photons, read = between(rng, 30, 12000), between(rng, 0.3, 5)
    noisy = raw + np.sqrt(raw * photons + read**2) / photons * _normal(rng, raw)
    pair = np.stack([noisy.clip(0 if rng.random() < 0.5 else -1), raw])
    balance = (masks * gains).sum(axis=2, keepdims=True, dtype=np.float32)
    pair = _demosaic(rng, (pair * balance).astype(np.float32), masks)
    toe = rng.choice([0.001, between(rng, 0.002, 0.03)])
    pair = np.einsum("pyxc,dc->pyxd", pair, matrix).clip(0, 1) + np.float32(toe)
    pair = pair ** np.float32(1 / gamma) - np.float32(toe ** (1 / gamma))
    return pair + np.float32(rng.uniform(0, 0.8)) * pair * (1 - pair) * (2 * pair - 1)


def _quietened(rng: Generator, pair: np.ndarray, width: float) -> np.ndarray:
    """Smooth what is faint and finer than ``width``, but not edges, as cameras do."""
    detail = pair - blur(pair, width)
    limit = rng.uniform(0.5, 3) * (detail[0] - detail[1]).std() + 1e-6
    return pair - rng.uniform(0.4, 0.95) * detail / (1 + (detail / limit) ** 2)


def _retouch(rng: Generator, pair: np.ndarray) -> np.ndarray:
    """Smooth the chroma, take the edge off the luma's noise, and sharpen."""
    luma = np.einsum("pyxc,c->pyx", pair, np.array([0.3, 0.59, 0.11], "f4"))[..., None]
    chroma = pair - luma
    if rng.random() < 0.7:
        chroma += rng.uniform(0.6, 1) * (blur(chroma, between(rng, 0.6, 4)) - chroma)
    if rng.random() < 0.5:
        luma = _quietened(rng, luma, between(rng, 0.6, 2.5))
        chroma = _quietened(rng, chroma, between(rng, 1, 5))
    if rng.random() < 0.5:
        luma += rng.uniform(0.2, 1.5) * (luma - blur(luma, between(rng, 0.6, 2)))
    return (luma + chroma).astype(np.float32)


def _resize(rng: Generator, pair: np.ndarray) -> np.ndarray:
    factor = rng.choice([2, between(rng, 1.1, 3), rng.uniform(0.6, 0.95)])
    height, width = pair.shape[1:3]
    box = 0, 0, min(width / factor, width), min(height / factor, height)
    size = max(round(box[2] * factor), 24), max(round(box[3] * factor), 24)
    how = Image.Resampling(int(rng.choice([1, 1, 2, 3, 3, 3, 0])))
    planes = np.moveaxis(pair, 3, 1).reshape(-1, height, width)
    planes = np.array([Image.fromarray(p).resize(size, how, box) for p in planes])
    return np.moveaxis(planes.reshape(2, -1, *size[::-1]), 1, 3)


def _store(rng: Generator, pair: np.ndarray, jpeg: bool) -> np.ndarray:
    """Round to 8 bits, and perhaps compress."""
    pair = pair.clip(0, 1)
    pixels = np.rint(255 * pair[0]).astype(np.uint8)
    if jpeg:
        file, quality = io.BytesIO(), int(101 - between(rng, 3, 45))
        options = dict(quality=quality, subsampling=int(rng.choice([0, 1, 2, 2])))
        Image.fromarray(pixels.squeeze()).save(file, "JPEG", **options)
        pixels = np.atleast_3d(np.asarray(Image.open(file)))
    pair[0] = pixels / 255
    return pair


def _deface(rng: Generator, pair: np.ndarray) -> np.ndarray:
    """Add what is not noise, and must not be taken for it or for its absence."""
    if rng.random() < 0.07:
        tone = rng.choice([0, 1, rng.random()])
        if rng.random() < 0.5:
            pair[:, : int(rng.uniform(0.1, 0.65) * pair.shape[1])] = tone
        else:
            pair[:, field(rng, pair.shape[1:3], 3)[..., 0] < rng.uniform(0.2, 0.5)] = (
                tone
            )
    if rng.random() < 0.04:
        tone = 1 if rng.random() < 0.8 else 0
        pair[:, rng.random(pair.shape[1:]) < between(rng, 3e-4, 5e-3)] = tone
    return pair


def _real(rng: Generator, pair: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    top, left = rng.integers(np.maximum(np.subtract(pair.shape[1:3], shape), 0) + 1)
    part = pair[:, top : top + shape[0], left : left + shape[1]]
    part = np.rot90(part, int(rng.integers(4)), (1, 2))
    return part[..., :: rng.choice([1, -1])] / np.float32(255)


def _transplanted(rng: Generator, pair: np.ndarray, clean: np.ndarray) -> np.ndarray:
    """Move a real pair's noise to another scene, as the real scenes are few."""
    clean = blur(clean, rng.uniform(0.3, 1.2))
    return np.stack([clean + between(rng, 0.7, 2) * (pair[0] - pair[1]), clean])


class _Source(NamedTuple):
    """How often a source of noise is drawn, on which scenes, and what follows it."""

    odds: float
    make: Any
    #: The odds of photographs, pages, specks, patterns and smooth fields.
    scenes: tuple[float, ...]
    #: The chances of retouching, resizing, JPEG, grey, and rounding to 8 bits.
    chances: tuple[float, ...]


_SOURCES = [
    _Source(0.13, None, (4, 2, 0.5, 3, 0.5), (0.1, 0.15, 0.3, 0.35, 0.9)),
    _Source(0.3, _independent, (6, 1.5, 1, 1, 0.7), (0.02, 0.07, 0.15, 0.35, 0.5)),
    _Source(0.09, _counted, (5, 0.3, 4, 0.3, 0.7), (0, 0.05, 0.05, 0.6, 0.35)),
    _Source(0.05, _scanned, (3, 0, 6, 0, 0.5), (0, 0, 0, 0.9, 0.8)),
    _Source(0.02, _registered, (3, 0, 6, 0, 0.5), (0, 0, 0, 0.9, 0.8)),
    _Source(0.13, _grain, (7, 0.7, 1, 0.6, 0.7), (0.05, 0.05, 0.2, 0.4, 0.5)),
    _Source(0.26, _camera, (8, 0.7, 0.2, 0.6, 0.5), (0.65, 0.12, 0.4, 0.08, 0.9)),
    _Source(0.07, _real, (1, 0, 0, 0, 0), (0.2, 0.1, 0.2, 0.05, 0.9)),
]


class Material(NamedTuple):
    """What pictures are drawn from."""

    photos: Sequence[Image.Image]
    #: 8-bit pairs from cameras, and how many times their usual odds they have.
    real: Sequence[np.ndarray] = ()
    real_weight: float = 1
    #: Whether to add only white noise.
    white: bool = False


def simulate(rng: Generator, material: Material) -> Pair:
    """Draw a picture with its noise."""
    photos, real, real_weight, white = material
    side = between(rng, 28, 120) if rng.random() < 0.25 else between(rng, 120, 340)
    shape = int(side), int(max(side * rng.uniform(0.75, 1.3), 28))
    sources = [s for s in _SOURCES if real or s.make is not _real]
    sources = [s for s in sources if not white or s.make in (_independent, _counted)]
    odds = np.array([s.odds * (real_weight if s.make is _real else 1) for s in sources])
    _, make, scenes, chances = sources[rng.choice(len(odds), p=odds / odds.sum())]
    if make is _real:
        pair = _real(rng, real[int(rng.integers(len(real)))], shape)
        if rng.random() < 0.5:
            pair = _transplanted(rng, pair, scene(rng, pair.shape[1:3], photos, scenes))
    else:
        clean = scene(rng, shape, photos, scenes)
        pair = make(rng, clean) if make else np.stack([clean, clean])
    retouch, resize, jpeg, grey, rounded = rng.random(5) < chances
    if white:
        retouch = resize = jpeg = False
    independent = make in (_independent, _counted, _scanned)
    pair = _retouch(rng, pair) if retouch else pair
    pair = _resize(rng, pair) if resize else pair
    if grey:
        pair = (
            pair[..., 1:2]
            if independent or make is _registered
            else pair.mean(axis=3, keepdims=True)
        )
    pair = _store(rng, pair, jpeg) if jpeg or rounded else pair
    noisy, clean = _deface(rng, np.array(pair))
    if make is None:
        return Pair(noisy, noisy, None)
    processed = bool(retouch or resize or jpeg)
    is_white = independent and not processed
    exact = is_white and make is not _scanned
    return Pair(noisy, clean, is_white, exact, make is _real, processed)
