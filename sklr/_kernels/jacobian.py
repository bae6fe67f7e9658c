"""The divergence of NLTV's descent. Each lane differentiates by another input pixel."""

import numpy as np

from .compiler import LANES, kernel
from .lanes import lanes, splat


@kernel
def descent_divergence(
    ends: np.ndarray,
    weights: np.ndarray,
    weight_slopes: np.ndarray,
    differences: np.ndarray,
    inverses: np.ndarray,
    strengths: np.ndarray,
    steps: np.ndarray,
    back: float,
    state: np.ndarray,
) -> float:
    """Carry the Jacobian through the steps, by (16) to (24), and return its trace.

    Edge ``e`` joins the pixels ``ends[e]``. ``weight_slopes[block][edge][lane]`` is the
    derivative of its weight by input number ``block * LANES + lane``; inputs are
    numbered by pixel, then channel. Before each step, the edges had
    ``differences[step][edge][channel]``, and ``inverses[step][pixel]`` was one over the
    gradient norm. ``state`` holds a vector for each pixel, and two for each input.
    """
    edges, channels = differences.shape[1:]
    pixels, trace = inverses.shape[1], 0.0
    size = pixels * channels
    jacobian = lanes(state)
    flow, slopes = jacobian + size, jacobian + 2 * size
    for block in range(len(weight_slopes)):
        first, dw = block * LANES, lanes(weight_slopes) + block * edges
        inputs = range(min(LANES, size - first))
        for i in range(size):
            jacobian[i] = splat(0)
        for lane in inputs:
            state[first + lane, lane] = 1
        for step in range(len(steps)):
            d, inverse = differences[step], inverses[step]
            for i in range(size + pixels):
                flow[i] = splat(0)
            for e in range(edges):  # (21)
                i, j, change = ends[e, 0], ends[e, 1], splat(0)
                for c in range(channels):
                    apart = jacobian[i * channels + c] - jacobian[j * channels + c]
                    half = np.float32(0.5) * d[e, c]
                    change += d[e, c] * (weights[e] * apart + half * dw[e])
                slopes[i] += change
                slopes[j] += back * change
            for i in range(pixels):
                slopes[i] *= -strengths[i] * inverse[i] ** 3 / channels
            for e in range(edges):  # (17) to (19)
                i, j = ends[e, 0], ends[e, 1]
                pull = strengths[i] * inverse[i] + back * strengths[j] * inverse[j]
                slope = pull * dw[e] + weights[e] * (slopes[i] + back * slopes[j])
                for c in range(channels):
                    a, b = i * channels + c, j * channels + c
                    apart = jacobian[a] - jacobian[b]
                    change = pull * weights[e] * apart + d[e, c] * slope
                    flow[a] += change
                    flow[b] -= change
            for i in range(size):  # (16) and (24)
                jacobian[i] -= steps[step] * (flow[i] + jacobian[i])
            for lane in inputs:
                state[first + lane, lane] += steps[step]
        for lane in inputs:
            trace += state[first + lane, lane]
    return trace
