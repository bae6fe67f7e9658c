"""Scenes that the noise networks were not fitted on, and what a camera does to them."""

from functools import cache

import numpy as np
from scipy import ndimage


@cache
def leaves(side=128, seed=0):
    """Discs of all sizes that hide each other, some striped: a model of photographs."""
    random, (y, x) = np.random.default_rng(seed), np.indices((side, side))
    picture = np.full((side, side, 3), 120.0)
    for radius in np.sort(3 / random.uniform(0.004, 1, side**2 // 70) ** 0.5)[::-1]:
        row, column = random.uniform(0, side, 2)
        inside = np.hypot(y - row, x - column) < radius
        down, across = random.normal(0, 0.5, 2)
        stripes = random.choice([0, 0, 14]) * np.sin(down * y + across * x)[inside]
        picture[inside] = random.uniform(45, 205) + random.normal(0, 14, 3)
        picture[inside] += stripes[:, None]
    return ndimage.gaussian_filter(picture, (0.6, 0.6, 0)).clip(0, 255)


def tissue(shape, seed=0):
    """A volume of two tissues, with thin borders."""
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), 2.5)
    return 120 + 60 * np.tanh(3 * field / field.std())


def spectra(bands, side=64):
    """Three materials, a faint smooth one, and a rare one in four pixels."""
    places = np.array([[0.1], [0.5], [0.9], [0.3], [0.7]])
    shapes = np.exp(
        -((np.linspace(0, 1, bands) - places) ** 2)
        / [[0.1], [0.1], [0.1], [0.004], [0.002]]
    )
    amounts = np.zeros((side, side, 5))
    amounts[..., :3] = 0.7 * leaves(side)
    amounts[..., 3] = 4 * np.sin(np.arange(side) / 7)
    amounts[20:22, 40:42, 4] = 120
    return amounts @ shapes


def photographed(clean, photons=120, seed=0):
    """Count photons behind a colour mosaic, interpolate, and apply a tone curve.

    Returns the 8-bit picture, and the same with no noise.
    """
    rows, columns = np.indices(clean.shape[:2]) % 2
    sites = ((rows + columns)[..., None] == np.arange(3)).astype(float)
    light = ((clean / 255) ** 2.2 * sites).sum(axis=2, keepdims=True)
    random = np.random.default_rng(seed)
    counted = (
        random.poisson(light * photons) + random.normal(0, 1, light.shape)
    ) / photons

    def developed(raw):
        tent = np.outer([1, 2, 1], [1, 2, 1])[..., None]
        spread = ndimage.convolve(raw * sites, tent) / ndimage.convolve(sites, tent)
        return 255 * np.where(sites, raw, spread).clip(0, 1) ** (1 / 2.2)

    return developed(counted).round().astype(np.uint8), developed(light)
