"""The one energy of the family, (31), and its gradient descent, (9)."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ._terms import Runner

Term = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

FIRST_STEP = 0.5


class State(NamedTuple):
    """Regions ``[region][channel][row][column]`` after an iteration."""

    u: np.ndarray
    energies: np.ndarray
    #: The step that each region has just taken; zero if it was refused.
    steps: np.ndarray


def energy(
    terms: Sequence[Term], u: np.ndarray, noisy: np.ndarray, run: Runner = map
) -> tuple[np.ndarray, np.ndarray]:
    """Return each region's energy (31) and the gradient (34)."""

    def data_term(u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        gradient = u - noisy
        by_row = np.einsum("rcyx,rcyx->rcy", gradient, gradient)
        return by_row.sum(axis=(1, 2), dtype=float) / 2, gradient

    # The calling thread takes the first two terms, and another the spectral one.
    (energies, gradient), *others = run(lambda term: term(u), [data_term, *terms])
    for values, slope in others:
        energies += values
        gradient += slope
    return energies, gradient


def descend(
    terms: Sequence[Term], noisy: np.ndarray, n_iter: int, run: Runner = map
) -> Iterator[State]:
    """Descend from the noisy regions. One whose energy would rise halves its step."""
    u, steps = noisy, np.full(len(noisy), FIRST_STEP, np.float32)
    energies, gradient = energy(terms, u, noisy, run)
    for _ in range(n_iter):
        before = u, energies, gradient
        u = -steps[:, None, None, None] * gradient
        u += before[0]
        energies, gradient = energy(terms, u, noisy, run)
        refused = ~(energies < before[1])
        for new, old in zip((u, energies, gradient), before, strict=True):
            new[refused] = old[refused]
        yield State(u, energies, np.where(refused, np.float32(0), steps))
        steps[refused] /= 2
