"""Pictures as the network is given them, with the truth about their noise."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from numpy.random import Generator
from scenery import Shape, between, field
from scipy import ndimage
from simulate import SOURCES, Material, Picture, draw_picture, read_material

from sklr._arrays.resampling import halve
from sklr._arrays.sampling import Sample, take
from sklr.noise._bias import GAMMAS, shift_table
from sklr.noise._estimate import tiles
from sklr.noise._estimate.tiles import TILE, in_blocks
from sklr.noise._frequencies import SCALES, SIDE, dct_basis

#: About what a denoiser leaves of the noise's variance, beside any bias.
_LEFT = 0.04
#: The shape of the pictures in each shard, in turn, and their number.
_SHARDS = [
    ((128, 128), 1000),
    ((64, 64), 1500),
    ((128, 128), 1000),
    ((192, 192), 500),
    ((128, 128), 1000),
    ((32, 32), 1000),
    ((128, 128), 1000),
    ((192, 192), 500),
    ((128, 128), 1000),
    ((32, 128), 400),
]


class Examples(NamedTuple):
    """Pictures of one shape, along the first axis. Each has three channels."""

    #: ``[row][column][channel]``, less each block's mean so that float16 holds it.
    detail: np.ndarray
    #: These are as in `tiles.Blocks`, with no axis for planes.
    features: np.ndarray
    amplitudes: np.ndarray
    means: np.ndarray
    live: np.ndarray
    #: Each block's place among the knots.
    places: np.ndarray
    #: The truth: the deviation of the noise in each block.
    level: np.ndarray
    #: Its amplitude relative to that, as ``[luma or chroma][size][row][column]``.
    spectrum: np.ndarray
    #: The logarithm of the error with each of `GAMMAS`, over that with no tone curve.
    tone: np.ndarray
    #: The number of the source, and the rest as in `Picture`.
    source: np.ndarray
    white: np.ndarray
    retouched: np.ndarray
    channels: np.ndarray


def _with_holes(rng: Generator, pixels: np.ndarray) -> np.ndarray:
    shape = pixels.shape[:2]
    if (choice := rng.random()) < 0.55:
        missing = rng.random(shape) < between(rng, 0.02, 0.65)
    elif choice < 0.7:
        missing = np.indices(shape)[0] % rng.integers(2, 10) == 1
    else:
        missing = field(rng, shape, int(rng.integers(3, 12)))[..., 0] < rng.random() / 2
    return np.where(missing[..., None], np.nan, pixels)


def _dct(planes: np.ndarray) -> np.ndarray:
    """Return ``[...][row][column][frequency]`` for the blocks of some planes."""
    *others, height, width = planes.shape
    blocks = planes.reshape(*others, height // SIDE, SIDE, width // SIDE, SIDE)
    blocks = blocks.swapaxes(-3, -2).reshape(*others, -1, SIDE**2)
    coefficients = blocks @ dct_basis(SIDE, SIDE).T
    coefficients[..., 0] = 0
    return coefficients


def _amplitudes(seen: np.ndarray, noise: np.ndarray, live: np.ndarray) -> np.ndarray:
    """Return the noise's amplitude by frequency, from ``[axis][block][frequency]``."""
    energy = np.mean(noise**2, axis=0)
    # Flat blocks count most, as that is where noise shows.
    weights = live / (np.mean(seen**2, axis=(0, 2)) + 10 * energy.mean() + 1e-9)
    weights /= weights.sum() + 1e-30
    total, present = (
        (weights @ products).reshape(SIDE, SIDE)
        for products in (energy, np.mean(seen * noise, axis=0))
    )
    # Detail that compression took away is an error, but no noise to be removed.
    near, near_total = (ndimage.uniform_filter(x, 3) for x in (present, total))
    return np.sqrt(total * np.clip(near / (0.8 * near_total + 1e-12), 0, 1))


def _spectrum(pixels: np.ndarray, noise: np.ndarray, level: np.ndarray) -> np.ndarray:
    spectrum = np.zeros((2, SCALES, SIDE, SIDE))
    local = np.sqrt(ndimage.gaussian_filter(level**2, (0, 0.8, 0.8)))
    noisy = local.any(axis=(1, 2))
    if not noisy.any():
        return spectrum
    local, count = local[noisy], noisy.sum()
    live = (local > 1e-3 * local.mean()).all(axis=0).astype(np.float32)
    local = np.maximum(local, 1e-3 * local.mean())
    both = np.moveaxis(np.stack([pixels, noise]), 3, 1)[:, noisy]
    opponents = dct_basis(count)
    for scale in range(SCALES):
        stabilised = _dct(both) / local.reshape(count, -1, 1)
        seen, own = np.einsum("ac,pcbf->pabf", opponents, stabilised)
        for k, axes in enumerate((slice(1), slice(min(count - 1, 1), None))):
            found = _amplitudes(seen[axes], own[axes], live.ravel())
            spectrum[k, scale] = found * 2**scale
        both, live, local = halve(both), halve(live), np.sqrt(halve(local**2))
    return spectrum


def _tone_errors(
    noise: np.ndarray, heights: np.ndarray, level: np.ndarray
) -> np.ndarray:
    """Try each tone curve on blocks with that mean noise, and height above black."""
    noise, heights, variance = (
        ndimage.gaussian_filter(x, (0, 1.5, 1.5)) for x in (noise, heights, level**2)
    )
    level, errors = np.sqrt(variance), [np.mean(noise**2)]
    for gamma in GAMMAS:
        shifts = level * np.interp(heights / (level + 1e-9), *shift_table(gamma))
        errors.append(np.mean((noise + shifts) ** 2))
    logs = np.log(np.add(errors, _LEFT * np.mean(level**2) + 1e-12))
    return logs[1:] - logs[0]


def example_of(rng: Generator, picture: Picture, shape: Shape) -> Examples:
    """Prepare a picture as the estimate does, and measure its noise."""
    noisy = _with_holes(rng, picture.noisy) if rng.random() < 0.05 else picture.noisy
    sample = Sample(noisy[None], noisy.shape[:2]).completed()
    cut = tiles.cut_tiles(sample, shape[0] * shape[1] // TILE**2)
    blocks = tiles.describe_blocks(cut)
    _, places = tiles.place_knots(blocks)

    whole, noise = (
        (take(x[None], cut.source) / cut.units).astype(np.float32)
        for x in (picture.noisy - picture.noisy.min(), picture.noisy - picture.clean)
    )
    by_block = in_blocks(noise)[:, :, :, 0]
    # Not about zero, or a block that noise has made bright would seem the noisier.
    level = by_block.std(axis=(0, 1), ddof=1)
    heights = in_blocks(whole)[:, :, :, 0].mean(axis=(0, 1))
    means = np.moveaxis(blocks.means[:, 0], 0, 2)
    detail = cut.pixels[0] - means.repeat(SIDE, axis=0).repeat(SIDE, axis=1)
    slots = np.arange(3) % len(level)
    return Examples(
        detail=detail[..., slots].astype(np.float16),
        features=blocks.features[:, slots, 0].astype(np.float16),
        amplitudes=blocks.amplitudes[:, slots, 0].astype(np.float16),
        means=blocks.means[slots, 0],
        live=blocks.live[slots, 0],
        places=places[slots, 0],
        level=level[slots],
        spectrum=_spectrum(whole[0], noise[0], level).astype(np.float16),
        tone=_tone_errors(by_block.mean(axis=(0, 1)), heights, level).astype("f4"),
        source=np.array(list(SOURCES).index(picture.source)),
        white=np.array(picture.white),
        retouched=np.array(picture.retouched),
        channels=np.array(len(level)),
    )


def draw_examples(
    rng: Generator, material: Material, shape: Shape, count: int
) -> Examples:
    """Draw pictures that fill tiles of that shape. Some are less than a tile wide."""
    drawn: list[Examples] = []
    while len(drawn) < count:
        height, width = (
            int(min(between(rng, 1, TILE) + rng.integers(TILE), TILE))
            if side == TILE and rng.random() < 0.8
            else side
            for side in shape
        )
        picture = draw_picture(rng, material, (height, width))
        example = example_of(rng, picture, shape)
        is_finite = all(np.isfinite(part).all() for part in example)
        if example.detail.shape[:2] == shape and example.live.any() and is_finite:
            drawn.append(example)
    return Examples(*map(np.stack, zip(*drawn, strict=True)))


_material = cache(read_material)


def _write_shard(data: Path, folder: Path, seed: int, number: int, held: bool) -> None:
    rng = np.random.default_rng([seed, number, held])
    shape, count = _SHARDS[number % len(_SHARDS)]
    examples = draw_examples(rng, _material(data, held), shape, count)
    draft = folder.with_suffix(".part")
    draft.mkdir(parents=True, exist_ok=True)
    for name, values in examples._asdict().items():
        np.save(draft / f"{name}.npy", values)
    draft.rename(folder)


def simulate(
    data: Path, store: Path, shards: int, seed: int, validation: bool = False
) -> list[Examples]:
    """Return shards of examples, making those that the ``store`` folder lacks."""
    name = "validation" if validation else f"seed{seed}"
    folders = [store / f"{name}-{number}" for number in range(shards)]
    Parallel(n_jobs=-1)(
        delayed(_write_shard)(data, folder, seed, number, validation)
        for number, folder in enumerate(folders)
        if not folder.exists()
    )
    return [
        Examples(*(np.load(folder / f"{name}.npy", "r") for name in Examples._fields))
        for folder in folders
    ]
