"""The paper's analytic SURE for NLTV (section 3.3)."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._kernels.compiler import LANES
from .._kernels.jacobian import descent_divergence
from ._solver import descend
from ._terms import BETA, Graph, SpatialTerm

#: The work grows with the square of a region's pixels, so regions are limited.
MAX_PIXELS = 48 * 48


def _edges(graph: Graph, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Return which of ``[shift][row][column]`` are edges, and their end pixels."""
    start = np.indices(shape)
    end = start + graph.shifts[:, :, None, None]
    exists = ((end >= 0) & (end < np.reshape(shape, (2, 1, 1)))).all(axis=1)
    ends = np.broadcast_arrays(
        start[0] * shape[1] + start[1], end[:, 0] * shape[1] + end[:, 1]
    )
    return exists, np.stack([pixels[exists] for pixels in ends], axis=1)


def _weight_slopes(
    graph: Graph, noisy: np.ndarray, ends: np.ndarray, factors: np.ndarray
) -> np.ndarray:
    """Differentiate the weights (22) by each input, as ``[block][edge][lane]``."""
    channels, *shape = noisy.shape
    inputs = -(-noisy.size // LANES) * LANES
    slopes = np.zeros(len(ends) * inputs)
    if not graph.local:
        side = len(graph.taps)
        pixels = np.pad(np.arange(noisy[0].size).reshape(shape), side // 2, "symmetric")
        patches = sliding_window_view(pixels, (side, side)).reshape(-1, side**2)
        here, there = patches[ends[:, 0]], patches[ends[:, 1]]
        window = np.outer(graph.taps, graph.taps)
        shares = -np.outer(factors, window) / graph.h**2 / channels
        rows = np.arange(len(ends))[:, None] * inputs
        for c, values in enumerate(noisy.reshape(channels, -1)):
            change = (shares * (values[here] - values[there])).ravel()
            for places, sign in ((here, 1), (there, -1)):
                index = (rows + places * channels + c).ravel()
                slopes += sign * np.bincount(index, change, slopes.size)
    by_block = slopes.reshape(len(ends), inputs // LANES, LANES).swapaxes(0, 1)
    return np.ascontiguousarray(by_block, np.float32)


def solve_with_risk(
    graph: Graph,
    lams: Sequence[float],
    noisy: np.ndarray,
    levels: np.ndarray,
    n_iter: int,
    checkpoint: Callable[[], None],
) -> tuple[np.ndarray, np.ndarray]:
    """Denoise regions with each of ``lams``, and estimate their mean squared errors.

    Returns ``[lam][region][channel][row][column]`` and ``[lam][region]``. The noise in
    a region is taken to have one level.
    """
    _, channels, *shape = noisy.shape
    if noisy[0, 0].size > MAX_PIXELS:
        raise ValueError(
            f"The analytic SURE takes regions of at most {MAX_PIXELS} pixels, not "
            f"{shape[0]} x {shape[1]}. Set region_size, or use sklr.metrics.sure."
        )
    levels = np.sqrt(np.mean(levels**2, axis=(1, 2), keepdims=True))
    term, back = SpatialTerm(graph, noisy, levels), np.float32(0 if graph.local else 1)
    exists, ends = _edges(graph, noisy.shape[2:])
    paths = []
    for lam in lams:
        term.set_lam(lam)
        states = list(descend([term], noisy, n_iter))
        path = np.stack([noisy, *(state.u for state in states)])
        paths.append((path, np.stack([state.steps for state in states])))

    risks = np.empty((len(lams), len(noisy)))
    for region, (v, level) in enumerate(zip(noisy, levels.ravel(), strict=True)):
        weights = term.edge_weights()[region][exists]
        slopes = _weight_slopes(graph, v, ends, weights / level**2)
        for k, (lam, (path, steps)) in enumerate(zip(lams, paths, strict=True)):
            checkpoint()
            taken = np.flatnonzero(steps[:, region])
            u = path[taken, region].reshape(len(taken), channels, v[0].size)
            u = u.swapaxes(1, 2)
            differences = np.ascontiguousarray(u[:, ends[:, 0]] - u[:, ends[:, 1]])
            squares = np.full(u.shape[:2], BETA)
            by_edge = weights * np.mean(differences**2, axis=2)
            for norms, edges in zip(squares, by_edge, strict=True):
                at_ends = np.outer(edges, np.array([1, back]))
                norms += np.bincount(ends.ravel(), at_ends.ravel(), len(norms))
            inverses = (squares**-0.5).astype(np.float32)
            strengths = np.full(v[0].size, lam * level, np.float32)
            descent = differences, inverses, strengths, steps[taken, region]
            state = np.empty((2 * v.size + v[0].size, LANES), np.float32)
            divergence = descent_divergence(
                ends, weights, slopes, *descent, back, state
            )
            residual = np.mean((path[-1, region] - v) ** 2)
            optimism = level**2 * (2 * divergence / v.size - 1)
            risks[k, region] = residual + optimism  # (11)
    return np.stack([path[-1] for path, _ in paths]), risks
