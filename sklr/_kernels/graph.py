"""Non-local total variation on graphs of pixels. The lanes run along the pixels.

A field is ``[region][channel][place]``, where ``place`` runs through the rows of a
frame that has a margin, and ends in ``LANES`` floats of slack. Place ``i`` is joined to
``i + offsets[k]`` with ``weights[region][k][i]``. The edge counts in the gradient norm
at ``i``, and times ``back`` in the norm at its other end. Kernels work on the places
of ``span``, rounded up to whole vectors.
"""

import numpy as np

from .compiler import LANES, kernel
from .lanes import floats, splat, sqrt, total


@kernel
def patch_distances(
    padded: np.ndarray,
    shifts: np.ndarray,
    taps: np.ndarray,
    out: np.ndarray,
    work: np.ndarray,
) -> None:
    """Compare each patch with the patch ``shifts[k]`` (rows, columns) away.

    ``padded[region][channel][row][column]`` has an even border around the frame of
    ``out[region][k][row][column]``. Squared differences are summed over channels and
    blurred by ``taps`` along both axes. ``work`` has two rows of zeros, each
    ``2 LANES`` longer than one channel of a padded region.
    """
    regions, channels, height, pitch = padded.shape
    rows, columns = out.shape[2:]
    skip = (height - rows - len(taps) + 1) // 2
    size = (rows + len(taps) - 1) * pitch - 2 * skip
    squares, blurred = work[0], work[1]
    flat = padded.reshape(regions, channels, -1)
    for region in range(regions):
        for k in range(len(shifts)):
            shift, start = shifts[k, 0] * pitch + shifts[k, 1], skip * (pitch + 1)
            for channel in range(channels):
                here = flat[region, channel, start:]
                there = flat[region, channel, start + shift :]
                for i in range(size):
                    step = here[i] - there[i]
                    before = squares[i] if channel else np.float32(0)
                    squares[i] = step * step + before
            sweeps = (squares, blurred, pitch), (blurred, squares, 1)
            for source, target, stride in sweeps:
                for i in range(0, rows * pitch, LANES):
                    value = splat(0)
                    for tap in range(len(taps)):
                        value += taps[tap] * floats(source)[i + tap * stride]
                    floats(target)[i] = value
            for row in range(rows):
                for column in range(columns):
                    out[region, k, row, column] = squares[row * pitch + column]


@kernel
def gradient_norms(
    field: np.ndarray,
    weights: np.ndarray,
    offsets: np.ndarray,
    constants: tuple[float, float, float],
    strengths: np.ndarray,
    counts: np.ndarray,
    pulls: np.ndarray,
    span: tuple[int, int],
    energies: np.ndarray,
) -> None:
    """Set ``energies[region]`` to ``sum(counts * strengths * norm)``, and the pulls.

    ``constants`` is (back, scale, beta), and ``norm`` is ``sqrt(scale * sum + beta)``
    of the weighted squared differences. ``pulls[region][place]`` becomes
    ``strengths / norm``.
    """
    regions, channels, size = field.shape
    back, scale, beta = splat(constants[0]), splat(constants[1]), splat(constants[2])
    for region in range(regions):
        w, energy = floats(weights) + region * len(offsets) * size, 0.0
        for i in range(span[0], span[1], LANES):
            ahead = behind = splat(0)
            for channel in range(channels):
                u = floats(field) + ((region * channels + channel) * size + i)
                centre = u[0]
                for k in range(len(offsets)):
                    o, edge = offsets[k], w + (k * size + i)
                    forward, backward = centre - u[o], centre - u[-o]
                    ahead += edge[0] * forward * forward
                    behind += edge[-o] * backward * backward
            norm = sqrt((ahead + back * behind) * scale + beta)
            strength = floats(strengths)[region * size + i]
            floats(pulls)[region * size + i] = strength / norm
            energy += total(floats(counts)[i] * strength * norm)
        energies[region] = energy


@kernel
def graph_gradient(
    field: np.ndarray,
    weights: np.ndarray,
    offsets: np.ndarray,
    back: float,
    pulls: np.ndarray,
    out: np.ndarray,
    span: tuple[int, int],
) -> None:
    """Set the field ``out`` to equation (8) of the paper, without the data term."""
    regions, channels, size = field.shape
    for region in range(regions):
        w = floats(weights) + region * len(offsets) * size
        for i in range(span[0], span[1], LANES):
            for channel in range(channels):
                start = (region * channels + channel) * size
                u = floats(field) + (start + i)
                pull = floats(pulls) + (region * size + i)
                centre, own = u[0], pull[0]
                ahead = behind = splat(0)
                for k in range(len(offsets)):
                    o, edge = offsets[k], w + (k * size + i)
                    ahead += edge[0] * (centre - u[o]) * (own + back * pull[o])
                    behind += edge[-o] * (centre - u[-o]) * (back * own + pull[-o])
                floats(out)[start + i] = ahead + behind
