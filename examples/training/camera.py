"""What cameras and editors do to a picture.

A *pair* is ``[2][row][column][channel]``: the picture with its noise, and without.
"""

import io
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from PIL import Image
from scenery import between, blur
from scipy import ndimage


def normal(rng: Generator, like: np.ndarray) -> np.ndarray:
    return rng.standard_normal(like.shape, np.float32)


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


def camera(rng: Generator, clean: np.ndarray) -> np.ndarray:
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
    noisy = raw + np.sqrt(raw * photons + read**2) / photons * normal(rng, raw)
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


def retouch(rng: Generator, pair: np.ndarray) -> np.ndarray:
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


def resize(rng: Generator, pair: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Enlarge a corner of the pair to ``shape``, or shrink all of it to that."""
    height, width = pair.shape[1:3]
    factor = rng.choice([2, between(rng, 1.1, 3), rng.uniform(0.65, 0.95)])
    size = shape[1], shape[0]
    box = 0, 0, min(size[0] / factor, width), min(size[1] / factor, height)
    how = Image.Resampling(int(rng.choice([1, 1, 2, 3, 3, 3, 0])))
    planes = np.moveaxis(pair, 3, 1).reshape(-1, height, width)
    planes = np.array([Image.fromarray(p).resize(size, how, box) for p in planes])
    return np.moveaxis(planes.reshape(2, -1, *size[::-1]), 1, 3)


def store(rng: Generator, pair: np.ndarray, jpeg: bool) -> np.ndarray:
    """Round to 8 bits, and perhaps compress."""
    pair = pair.clip(0, 1)
    pixels = np.rint(255 * pair[0]).astype(np.uint8)
    if jpeg:
        file, quality = io.BytesIO(), int(101 - between(rng, 3, 45))
        options = dict(quality=quality, subsampling=int(rng.choice([0, 1, 2, 2])))
        Image.fromarray(pixels.squeeze(2) if pixels.shape[2] == 1 else pixels).save(
            file, "JPEG", **options
        )
        pixels = np.atleast_3d(np.asarray(Image.open(file)))
    pair[0] = pixels / 255
    return pair
