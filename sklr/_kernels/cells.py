"""Steps on planes that are cut into square cells, of which some are skipped."""

import numpy as np

from .compiler import kernel


@kernel
def cell_energies(
    values: np.ndarray, guess: np.ndarray, side: int, out: np.ndarray, line: np.ndarray
) -> None:
    """Put the mean square of ``values - guess`` in each cell into ``out``.

    ``line`` is as long as a row. The last cells may be cut short.
    """
    rows, columns = values.shape
    for row in range(len(out)):
        top, bottom = row * side, min((row + 1) * side, rows)
        for x in range(columns):
            line[x] = 0
        for y in range(top, bottom):
            for x in range(columns):
                difference = values[y, x] - guess[y, x]
                line[x] += difference * difference
        for column in range(out.shape[1]):
            left, right = column * side, min((column + 1) * side, columns)
            total = np.float32(0)
            for x in range(left, right):
                total += line[x]
            out[row, column] = total / ((bottom - top) * (right - left))


@kernel
def average(sums: np.ndarray, weights: np.ndarray, fallback: np.ndarray) -> None:
    """Divide by the weights, in place. Where they are zero, take the fallback."""
    for i in range(len(sums)):
        sums[i] = sums[i] / weights[i] if weights[i] > 0 else fallback[i]


@kernel
def faded_change(
    result: np.ndarray, guess: np.ndarray, shares: np.ndarray, noisy: np.ndarray
) -> None:
    """Mix the guess with its share of the result, and take ``noisy`` off, in place."""
    for i in range(len(result)):
        result[i] = guess[i] + shares[i] * (result[i] - guess[i]) - noisy[i]
