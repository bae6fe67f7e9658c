"""Pictures and measures that the tests share."""

import subprocess
import sys
from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter
from skimage import data

import sklr
from sklr.noise import Anscombe, Bayer, Rician, Speckle, add_noise
from sklr.preprocessing import HotPixelFilter, StripeFilter

DENOISERS = [getattr(sklr, n) for n in sklr.__all__ if n != "PatchGrouper"]
DENOISERS.append(sklr.lowrank.AdmmLowRank)
ESTIMATORS = [
    *(kind() for kind in (*DENOISERS, HotPixelFilter, StripeFilter)),
    *(kind(sklr.FastDtNFM()) for kind in (Anscombe, Bayer, Rician, Speckle)),
]


@cache
def _sample(name):
    return getattr(data, name)()


def sample(name):
    return _sample(name).astype(float)


def colour(rows=24, columns=None):
    return sample("astronaut")[90 : 90 + rows, 170 : 170 + (columns or rows)]


def grey(rows=24, columns=None):
    return sample("camera")[100 : 100 + rows, 180 : 180 + (columns or rows)]


def noisy(clean, sigma=20, seed=0):
    return add_noise(
        clean, sigma, random_state=seed, channel_axis=-1 if clean.ndim == 3 else "auto"
    )


def camera_noisy(clean, sigma=8):
    noise = np.random.default_rng(0).standard_normal(clean.shape)
    noise = gaussian_filter(noise, 0.9, axes=(0, 1))
    return clean + sigma * noise / noise.std()


def rms(a, b=0):
    return np.sqrt(np.mean((np.asarray(a, float) - b) ** 2))


def decibels(a, b):
    return 20 * np.log10(255 / (rms(a, b) + 1e-30))


def run_python(code, **options):
    done = subprocess.run(
        [sys.executable, "-c", code],
        capture_output=True,
        text=True,
        timeout=200,
        **options,
    )
    assert done.returncode == 0, done.stderr
    return done
