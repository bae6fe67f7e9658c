"""CT slices, whose noise is reconstructed from noisy projections."""

from functools import cache

import numpy as np
from numpy.random import Generator
from PIL import Image
from scenery import between, blur, field, one_of
from scipy import fft
from skimage.transform import iradon, radon

#: The side of a slice.
SIDE = 256
#: A reconstruction is slow, so this many serve all the pictures.
BODIES = 128
#: How much smaller the body is when its projections are found.
_COARSE = 4

_ROWS, _COLUMNS = (np.indices((SIDE, SIDE, 1), np.float32)[:2] - SIDE // 2) / (SIDE / 2)
_OUTSIDE = np.hypot(_ROWS, _COLUMNS) > 0.99


def _ellipse(
    rng: Generator, y: float, x: float, high: float, wide: float
) -> np.ndarray:
    wobble = one_of(rng, 0, 0.4) * (field(rng, (SIDE, SIDE), 8) - 0.5)
    return np.hypot((_ROWS - y) / high, (_COLUMNS - x) / wide) + wobble


def _body(rng: Generator) -> np.ndarray:
    """Return an attenuation, in which water has one."""
    wide = rng.uniform(0.5, 0.95)
    high = wide * one_of(rng, 1, rng.uniform(0.55, 1))
    trunk = _ellipse(rng, 0, 0, high, wide)
    body = np.where(trunk < 1, 1.0, 0)
    if rng.random() < 0.3:  # a skull
        body[(trunk > 0.88) & (trunk < 0.96)] = 2.2
    for _ in range(int(one_of(rng, 0, 3, 10, 25))):  # bones, and gas
        y, x = rng.uniform(-0.6, 0.6, 2) * (high, wide)
        part = _ellipse(rng, y, x, *between(rng, 0.015, 0.12) * rng.uniform(1, 1.7, 2))
        body[part < 1] = one_of(rng, 0, rng.uniform(1.1, 1.5), rng.uniform(1.3, 2.2))
    if rng.random() < 0.5:  # arms, which starve the rays through both
        y = rng.uniform(-0.4, 0.4)
        for x in -wide, wide:
            body[_ellipse(rng, y, x, 0.15, 0.25) < 1] = rng.uniform(1, 2)
    for _ in range(rng.integers(4)):  # the table, and blankets
        arc = _ellipse(rng, one_of(rng, -1, 1), 0, high + rng.uniform(1.03, 1.2), 1.8)
        body[(np.abs(arc - 1) < 0.004) & (body == 0)] = between(rng, 0.1, 1.5)
    return np.where(_OUTSIDE, 0, body).astype(np.float32)


@cache
def _scan(number: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a body, and the noise of its reconstruction, of level one within it."""
    rng = np.random.default_rng(number)
    body = _body(rng)
    small = np.array(Image.fromarray(body[..., 0]).reduce(_COARSE))
    angles = np.linspace(0, 180, int(between(rng, 120, 400)), endpoint=False)
    depths = radon(small, angles, circle=False).astype(np.float32)
    rim = (len(depths) - len(small)) // 2
    depths = Image.fromarray(depths[rim : rim + len(small)] / depths.max())
    depths = depths.resize((len(angles), SIDE), Image.Resampling.BILINEAR)
    # Photons fall exponentially with depth, and the variance is one over their number.
    deviations = np.exp(rng.uniform(1, 12) * np.asarray(depths) / 2)
    projections = deviations * rng.standard_normal(deviations.shape)
    # Rays that are finer than the pixels alias, as the nearest one does.
    how = "nearest" if rng.random() < 0.5 else "linear"
    noise = iradon(projections, angles, interpolation=how)[..., None]
    return body, (noise / noise[body > 0].std()).astype(np.float32)


def slice_of(rng: Generator, anatomy: np.ndarray) -> np.ndarray:
    """Return a grey pair of `SIDE` pixels, whose soft tissue follows ``anatomy``."""
    body, noise = _scan(int(rng.integers(BODIES)))
    if rng.random() < 0.2:  # the noise of another body, as in a close-up
        body = body.clip(one_of(rng, 0, 0.9))
    tissue = anatomy.mean(axis=2, keepdims=True)
    tissue = (
        between(rng, 0.02, 0.6) * (tissue - tissue.mean()) * one_of(rng, 0, 1, 1, 1)
    )
    if rng.random() < 0.6:  # organs in fat, with vessels
        organs = field(rng, body.shape, int(rng.integers(6, 24))) > rng.uniform(
            0.4, 0.6
        )
        vessels = field(rng, body.shape, 70) > rng.uniform(0.8, 0.95)
        tissue = tissue / 2 + 0.15 * (organs | vessels) - 0.1
    clean = body + (body > 0.5) * tissue
    # The scanner's kernel limits the noise and the detail alike.
    radius = np.hypot(fft.fftfreq(SIDE)[:, None], fft.rfftfreq(SIDE))[..., None]
    cutoff = between(rng, 0.3, 3)
    kernel = np.cos(np.pi / 2 * np.minimum(radius / cutoff, 1)).clip(0) ** rng.uniform(
        1, 2
    )
    tilt = (radius + 0.02) ** -rng.uniform(0, 0.7)
    noise, clean = (
        fft.irfft2(fft.rfft2(x, axes=(0, 1)) * gain, axes=(0, 1))
        for x, gain in ((noise, kernel * tilt), (clean, kernel))
    )
    noise *= between(rng, 0.003, 0.15) / noise[body > 0].std()
    clean = blur(clean, rng.uniform(0.4, 1))
    pair = np.stack([clean + noise, clean])
    if (choice := rng.random()) < 0.45:  # cut off at air
        pair = pair.clip(one_of(rng, 0, -0.024), one_of(rng, 1.4, 4))
    elif choice < 0.55:  # a window for soft tissue
        pair = pair.clip(rng.uniform(0.6, 0.85), rng.uniform(1.15, 1.4))
    pair[:, _OUTSIDE] = pair.min() if rng.random() < 0.6 else -1
    return np.rint(1000 * pair)
