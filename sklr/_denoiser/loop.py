"""Plug-and-play: one loop for blur, coloured noise, holes and any linear operator.

It alternates a step towards the data with a denoiser for white noise, whose level
falls from round to round (Venkatakrishnan, Bouman and Wohlberg, 2013).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._run.workers import Workers
from .scene import Method, Scene

#: Given ``z`` and ``w``, minimises ``|A x - y|^2 / noise + w |x - z|^2`` over ``x``.
#: Both terms are in units of each channel's own noise, as is the denoiser's level.
DataStep = Callable[[np.ndarray, float], np.ndarray]
#: The directions along rows and columns that start from each corner of a plane.
_CORNERS = (1, 1), (-1, 1), (1, -1), (-1, -1)


class Schedule(NamedTuple):
    """The rounds of the loop."""

    #: The denoiser's level in each, in the scene's units.
    levels: np.ndarray
    #: What multiplies the pull of the denoiser's result. Higher smooths more.
    weight: float
    #: How much of the gap between the two steps is fed back: 0 is half-quadratic
    #: splitting, and 1 is ADMM.
    dual: float
    #: How many rounds at the end are worth a method's full effort.
    careful: int


def falling_levels(scene: Scene, first: float, last: float, rounds: int) -> np.ndarray:
    """Return levels that fall towards the scene's noise, and never under it.

    ``first`` and ``last`` are for a picture with the contrast of an 8-bit photograph.
    A single round has the last level.
    """
    lowest = max(last / scene.sigma_255, 1)
    highest = max(first / scene.sigma_255, 2 * lowest)
    return np.geomspace(lowest, highest, rounds)[::-1]


def as_white(scene: Scene, planes: np.ndarray, level: float) -> Scene:
    """Return a scene like this one, for planes that have white noise of that level."""
    noise = 2 * np.eye(len(planes))  # in steps between pixels
    return scene._replace(
        planes=planes / np.float32(level),
        level=None,
        correlated=False,
        spectrum=None,
        directions=None,
        psd=None,
        known=None,
        sigma_255=scene.sigma_255 * level,
        detail=(scene.detail - noise) / max(level, 1) ** 2 + noise,
    )


def alternate(
    data_step: DataStep,
    prior: Method,
    scene: Scene,
    schedule: Schedule,
    workers: Workers,
) -> np.ndarray:
    """Run the loop from the scene's planes, and return the prior's last result."""
    levels, share = schedule.levels.tolist(), workers.share
    workers.share /= len(levels)
    z, u, before = scene.planes, np.zeros_like(scene.planes), levels[0]
    for done, level in enumerate(levels):
        u *= (level / before) ** 2
        x = data_step(z - u, schedule.weight / level**2)
        # Patches that start in another corner each time average out their errors.
        down, across = _CORNERS[done % len(_CORNERS)]
        turned = np.s_[..., ::down, ::across]
        white = as_white(scene, (x + u)[turned], level)
        white = white._replace(is_rough=done < len(levels) - schedule.careful)
        z, before = prior(white, workers)[turned] * np.float32(level), level
        u += schedule.dual * (x - z)
    workers.share = share
    return z
