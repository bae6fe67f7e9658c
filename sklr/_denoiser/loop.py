"""Plug-and-play: one loop for blur, coloured noise, holes and any linear operator.

It alternates a step towards the data with a denoiser for white noise, whose level
falls from round to round (Venkatakrishnan, Bouman and Wohlberg, 2013).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._run.workers import Workers
from .scene import Scene


class Round(NamedTuple):
    #: The noise that the prior assumes, as a multiple of each channel's sigma.
    level: float
    #: Whether a quick, rough result will do, as in the early rounds.
    is_rough: bool


class Schedule(NamedTuple):
    rounds: list[Round]
    #: What multiplies the pull towards the prior's result. Higher smooths more.
    weight: float
    #: The step of the dual variable: 0 is half-quadratic splitting, and 1 is ADMM.
    dual_step: float


#: Given ``t`` and ``w``, minimises ``|A x - y|^2 + w |x - t|^2`` over ``x``. Both terms
#: are in units of each channel's own noise. Its last argument is the prior's result.
DataStep = Callable[[np.ndarray, float, np.ndarray], np.ndarray]
#: Denoises a scene that has been divided by the round's level.
Prior = Callable[[Scene, Round, Workers], np.ndarray]
#: The directions along rows and columns that start from each corner of a plane.
_CORNERS = (1, 1), (-1, 1), (1, -1), (-1, -1)


def falling_rounds(
    sigma_255: float, first: float, last: float, count: int, n_careful: int
) -> list[Round]:
    """Return rounds whose levels fall towards the image's noise, and never under it.

    ``first`` and ``last`` are for a picture with the contrast of an 8-bit photograph.
    A single round has the last level. All but the last ``n_careful`` are rough.
    """
    lowest = max(last / sigma_255, 1)
    highest = max(first / sigma_255, 2 * lowest)
    levels = np.geomspace(lowest, highest, count)[::-1].tolist()
    return [Round(level, i < count - n_careful) for i, level in enumerate(levels)]


def plug_and_play(
    data_step: DataStep,
    prior: Prior,
    start: Scene,
    schedule: Schedule,
    workers: Workers,
) -> np.ndarray:
    """Run the loop from a first guess, and return the prior's last result."""
    workers = workers.with_share(1 / len(schedule.rounds))
    z, u, before = start.planes, np.zeros_like(start.planes), schedule.rounds[0].level
    for i, round in enumerate(schedule.rounds):
        level = np.float32(round.level)
        u *= (round.level / before) ** 2
        x = data_step(z - u, schedule.weight / round.level**2, z)
        # Each round starts the grid of patches in another corner, to average out
        # errors.
        down, across = _CORNERS[i % len(_CORNERS)]
        flip = np.s_[..., ::down, ::across]
        white = Scene((x + u)[flip] / level, start.noise.as_white())
        z, before = prior(white, round, workers)[flip] * level, round.level
        u += schedule.dual_step * (x - z)
    return z
