"""A denoiser as the prior of an inverse problem, and the schedule that it follows."""

from collections.abc import Callable

import numpy as np

from .._denoiser.base import Denoiser, as_prior
from .._denoiser.loop import Prior, Round, Schedule, falling_rounds
from .._denoiser.scene import Scene
from .._denoiser.summary import Summary
from .._run.workers import Workers
from ..lowrank import FastDtNFM

#: A denoiser of any library: it takes an image, and the deviation of its noise.
Function = Callable[[np.ndarray, float], np.ndarray]

#: The prior's first level, if the picture had the contrast of an 8-bit photograph.
_FIRST_LEVEL = 49
#: Its last level on that scale, unless the noise is higher.
_LAST_LEVEL = 8
#: The `Schedule.weight`. Lower suits strong noise, and higher suits faint noise.
_PRIOR_WEIGHT = 0.58
#: Half-way between half-quadratic splitting and ADMM, which gains 0.5 dB over the
#: first.
_DUAL_STEP = 0.5
#: How many of the last rounds run at full effort. All twelve would take 1.6 times as
#: long, for under 0.1 dB.
_CAREFUL_ROUNDS = 3
#: About the error that the loop leaves where the data are good, over its last level.
_RESIDUAL_NOISE_RATIO = 0.15

ESTIMATOR = """\
estimator : denoiser or callable, optional
    The prior, by default ``FastDtNFM()``. Of one of sklr's denoisers, only its method's
    parameters count, and not those for the noise or the axes. A function is called as
    ``f(image, sigma)``, with an image of the result's axes and about its scale."""
N_ITER = """\
n_iter : int, default=12
    The rounds, in each of which the prior runs once."""


def check_prior(estimator: object) -> None:
    is_plain = isinstance(estimator, Denoiser) and not hasattr(estimator, "estimator")
    is_function = callable(estimator) and not isinstance(estimator, type)
    if not (estimator is None or is_plain or is_function):
        raise TypeError(
            "estimator must be one of sklr's denoisers, such as FastDtNFM(), or a "
            f"function of an image and its level of noise, not {estimator!r}."
        )


def prior_of(
    estimator: Denoiser | Function | None,
    summary: Summary,
    unit: float,
    zeros: np.ndarray,
    parts: int = 1,
) -> Prior:
    """Return the prior for scenes whose channels are ``(image - zeros) / unit``.

    With two ``parts``, they are those of a complex image, which a function gets in
    turn.
    """
    if estimator is None or isinstance(estimator, Denoiser):
        return as_prior(estimator or FastDtNFM(), summary)
    axes = summary.outline.axes

    def denoised(pixels: np.ndarray, sigma: float) -> np.ndarray:
        image = axes.restore(pixels)
        result = np.asarray(estimator(image, sigma))
        if result.shape != image.shape or not np.isfinite(result).all():
            raise ValueError(
                f"The prior must return finite values of shape {image.shape}."
            )
        return axes.to_inner(result)

    def prior(scene: Scene, round: Round, workers: Workers) -> np.ndarray:
        sigma = float(unit * round.level)
        pixels = np.moveaxis(scene.planes, 0, 3) * np.float64(sigma) + zeros
        results = [denoised(part, sigma) for part in np.split(pixels, parts, axis=3)]
        planes = np.moveaxis((np.concatenate(results, axis=3) - zeros) / sigma, 3, 0)
        return planes.astype(np.float32)

    return prior


def schedule_for(summary: Summary, n_iter: int, peaks: float = 1) -> Schedule:
    """Let the level fall from the picture's contrast, towards its noise.

    It starts higher if the picture's ``peaks`` have that many times its usual contrast.
    """
    rounds = falling_rounds(
        summary.sigma_255, _FIRST_LEVEL * peaks, _LAST_LEVEL, n_iter, _CAREFUL_ROUNDS
    )
    return Schedule(rounds, _PRIOR_WEIGHT, _DUAL_STEP)


def weight_of_result(schedule: Schedule) -> float:
    """Return the pull for a last data step, which restores what is well measured."""
    return (_RESIDUAL_NOISE_RATIO * schedule.rounds[-1].level) ** -2
