"""The network that reads the noise of a picture. It never predicts a pixel.

``examples/training/model.py`` is its twin in PyTorch, and is where the weights come
from. Here arrays are ``[plane][row][column][feature]``, by *block* of 8 pixels or by
*cell* of 16. Levels are logarithms, so taking off a mean takes off the scale.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import expit, softmax

from .._bias import GAMMAS
from .._frequencies import BANDS, SCALES, SIDE, band_members, product
from .tiles import TILE, TINY, Blocks

WEIGHTS = Path(__file__).with_name("weights.npz")
#: The side of the filters at full, half and quarter size.
FILTER_SIDES = 6, 6, 4


class NetworkOutput(NamedTuple):
    """What the network says of three channels."""

    #: ``[channel][plane][row][column]``: the logarithm of each block's noise, if the
    #: picture has any, and how much that counts.
    levels: np.ndarray
    weights: np.ndarray
    #: What it tells the gates of `fit_level`.
    hints: np.ndarray
    #: The chance that each channel has no noise.
    clean: np.ndarray
    #: The chance that there is noise which neighbours or channels share.
    correlated: float
    #: The part of the level that is white noise.
    white_floor: float
    #: For each of `GAMMAS`, the logarithm of the share of the error that it leaves.
    tone: np.ndarray
    #: The amplitude relative to the level, as ``[luma or chroma][size][row][column]``
    #: of a block's DCT.
    spectrum: np.ndarray


@cache
def weights() -> dict[str, np.ndarray]:
    with np.load(WEIGHTS) as file:
        return {name: np.ascontiguousarray(file[name], np.float32) for name in file}


def dense(name: str, *inputs: np.ndarray) -> np.ndarray:
    """Apply a layer to the last axis of its inputs, laid end to end."""
    values = np.concatenate(inputs, axis=-1) if len(inputs) > 1 else inputs[0]
    result = product(values, weights()[f"{name}.weight"])
    result += weights()[f"{name}.bias"]
    return result


def _relu(values: np.ndarray) -> np.ndarray:
    return np.maximum(values, np.zeros(values.shape[-1], np.float32), out=values)


def _two_layers(name: str, *inputs: np.ndarray) -> np.ndarray:
    return dense(f"{name}.2", _relu(dense(f"{name}.0", *inputs)))


def _mean(values: np.ndarray) -> np.ndarray:
    return np.einsum("...f->...", values)[..., None] / np.float32(values.shape[-1])


def _normalised(cells: np.ndarray) -> np.ndarray:
    centred = cells - _mean(cells)
    return centred / np.sqrt(_mean(np.square(centred)) + np.float32(1e-5))


def _pooled(values: np.ndarray, join: np.ufunc = np.add) -> np.ndarray:
    """Join squares of two rows and columns."""
    rows = join(values[:, ::2], values[:, 1::2])
    return join(rows[:, :, ::2], rows[:, :, 1::2])


def _doubled(values: np.ndarray) -> np.ndarray:
    return values.repeat(2, axis=2).repeat(2, axis=1)


def _log_amplitude(energies: np.ndarray) -> np.ndarray:
    return np.log(energies + TINY**2) / 2


def window_starts(length: int, scale: int) -> np.ndarray:
    """Return where filters lie along a row of tiles. None crosses a tile's edge."""
    tile, side = TILE >> scale, FILTER_SIDES[scale]
    within = (np.arange(0, tile, side - 2) - 1).clip(0, tile - side)
    return np.add.outer(np.arange(0, length, tile), within).ravel()


def _energies(pixels: np.ndarray) -> list[np.ndarray]:
    """Return the filters' energy: by block at full size, and by cell at the rest."""
    energies, channels = [], pixels.shape[3]
    for scale, side in enumerate(FILTER_SIDES):
        filters = weights()[f"filters.{scale}"]
        filters = filters - filters.mean(axis=(0, 1))
        # Fewer than three channels are repeated, which is to add up their filters.
        folded = [filters[:, :, c::channels].sum(axis=2) for c in range(channels)]
        matrix = np.stack(folded, axis=2).reshape(-1, filters.shape[3])
        rows, columns = (window_starts(n, scale) for n in pixels.shape[1:3])
        flat = pixels.reshape(*pixels.shape[:2], -1)
        windows = sliding_window_view(flat, (side, side * channels), (1, 2))  # type: ignore[call-overload]
        windows = windows[:, rows[:, None], columns * channels]
        # The pixels are sums, and the energy is to be a mean.
        matrix /= 2 ** (scale + 1)
        responses = product(windows.reshape(*windows.shape[:3], -1), matrix)
        energies.append(_pooled(np.square(responses, out=responses)))
        pixels = _pooled(pixels)
    return energies


def _attend(cells: np.ndarray, logits: np.ndarray, dead: np.ndarray) -> np.ndarray:
    """Return weighted means over the picture, and the share of cells behind each."""
    heads = logits.shape[3]
    shares = softmax((logits - 20 * dead).reshape(-1, heads).T, axis=1)
    means = np.einsum("hn,nhf->hf", shares, cells.reshape(shares.shape[1], heads, -1))
    return np.append(means, 2 * expit(logits).mean(axis=(0, 1, 2)))


def _residual(name: str, cells: np.ndarray, dead: np.ndarray) -> np.ndarray:
    """Let each cell see its neighbours, and weighted means of the whole picture."""
    normal = _normalised(cells)
    summary = _attend(normal, dense(f"{name}.attention", normal), dead)
    wide = np.pad(normal, [(0, 0), (1, 1), (1, 1), (0, 0)], "edge")
    near = sliding_window_view(wide, (3, 3), (1, 2))  # type: ignore[call-overload]
    normal += np.einsum("prcfyx,yxf->prcf", near, weights()[f"{name}.neighbours"])
    hidden = dense(f"{name}.first", normal) + _two_layers(f"{name}.context", summary)
    return cells + dense(f"{name}.second", _relu(hidden))


def _as_features(values: np.ndarray) -> np.ndarray:
    """Turn an array of `Blocks` into features of three channels."""
    slots = values[:, np.arange(3) % values.shape[1]]
    return np.moveaxis(slots.reshape(-1, *values.shape[2:]), 0, 3)


def read(pixels: np.ndarray, blocks: Blocks) -> NetworkOutput:
    """Read the `Tiles.pixels` of up to three channels, of which some block is live."""
    energies = _energies(pixels)
    logs = _log_amplitude(energies[0])
    detail = _mean(logs)
    by_cell = _pooled(energies[0]) / 4, *energies[1:]
    coarse = _log_amplitude(np.concatenate(by_cell, axis=3))
    cell_detail = _mean(coarse[..., : logs.shape[3]])
    is_live = _pooled(np.expand_dims(blocks.live.any(axis=0), 3), np.logical_or)
    usual, dead = cell_detail[is_live].mean(), (~is_live).astype(np.float32)

    # Each block by itself, with a first reading of its three channels.
    hidden = dense(
        "fine",
        (logs - detail).clip(-5),
        _as_features(blocks.features),
        (_as_features(blocks.amplitudes) - detail).clip(-5, 5),
        (detail - _doubled(cell_detail)).clip(-4),
    )
    fine, direct = _relu(hidden[..., :-3].copy()), hidden[..., -3:]

    # The trunk, on cells.
    cells = dense(
        "cells",
        (coarse - cell_detail).clip(-5, 6),
        _pooled(fine) / 2,
        _pooled(fine, np.maximum),
        2 * _pooled(fine, np.minimum),
        (cell_detail - usual).clip(-4, 4),
        (cell_detail - 1.5).clip(-5, 3) / 2,
        np.full_like(dead, (usual - 1.5).clip(-5, 3) / 2),
        dead,
    )
    for layer in range(sum(name.endswith("neighbours") for name in weights())):
        cells = _residual(f"layers.{layer}", cells, dead)
    normal = _normalised(cells)

    # Each block again, now that the whole picture is known.
    found = _two_layers("read", _doubled(dense("to_blocks", normal)), fine)
    levels = np.moveaxis(detail + found[..., :3] + direct / 4, 3, 0)
    trust = np.square(np.logaddexp(0, 2 * found[..., 3])) + np.float32(1e-6)
    trust = trust * blocks.live[np.arange(3) % len(blocks.live)] + np.float32(1e-9)

    # The picture as a whole.
    logits = np.split(dense("attention", normal), 2, axis=3)
    summary = _attend(normal, logits[0], dead), _attend(cells, logits[1], dead)
    ends = np.cumsum([4, 3, 1, 1, len(GAMMAS), 2 * SCALES * BANDS])
    heads = np.split(_two_layers("head", *summary), ends)
    hints, clean, (correlated,), (white_floor,), tone, bands, mix = heads
    spectrum = bands.reshape(-1, BANDS) @ band_members().T
    spectrum += (mix @ weights()["patterns"]).reshape(spectrum.shape)
    return NetworkOutput(
        np.ascontiguousarray(levels),
        trust,
        hints,
        expit(3 * clean),
        float(expit(3 * correlated)),
        float(np.exp(white_floor)),
        tone / 4,
        np.exp(spectrum.clip(max=4), dtype=float).reshape(2, SCALES, SIDE, SIDE),
    )
