"""A denoiser as the prior of an inverse problem, and the schedule that it follows."""

import numpy as np

from .._denoiser.base import Denoiser
from .._denoiser.loop import Schedule, falling_levels
from .._denoiser.scene import Method, Scene
from .._run.workers import Workers
from ..lowrank import FastDtNFM

#: The prior's first level, if the picture had the contrast of an 8-bit photograph.
_FIRST = 49
#: Its last level on that scale, unless the noise is higher.
_LAST = 8
#: What multiplies the prior's pull. Lower suits strong noise, and higher suits faint.
_WEIGHT = 0.58
#: Half-way between half-quadratic splitting and ADMM.
_DUAL = 0.5
#: The rounds at full effort. With all twelve, the time doubles for under 0.03 dB.
_CAREFUL = 3
#: About the error that the loop leaves where the data are good, over its last level.
_LEFT = 0.15

ESTIMATOR = """\
estimator : denoiser, optional
    The prior: any of sklr's denoisers. By default, ``FastDtNFM()``. Only its method's
    parameters count, and not those for the noise or the axes."""
N_ITER = """\
n_iter : int, default=12
    The rounds, in each of which the prior runs once."""


def check_prior(estimator: object) -> None:
    if not isinstance(estimator, Denoiser | None) or hasattr(estimator, "estimator"):
        raise TypeError(
            "estimator must be one of sklr's denoisers, such as FastDtNFM(), not "
            f"{estimator!r}. To plug in another, see sklr.denoise."
        )


def prior_of(estimator: Denoiser | None) -> Method:
    """Return what a denoiser does to a scene, which may be a stack."""
    denoiser = FastDtNFM() if estimator is None else estimator

    def prior(scene: Scene, workers: Workers) -> np.ndarray:
        parts = [scene]
        if not denoiser._stacks:  # noqa: SLF001
            parts = [
                scene.part(np.s_[:, z : z + 1]) for z in range(scene.planes.shape[1])
            ]
        results = [denoiser._denoise(part, workers) for part in parts]  # noqa: SLF001
        return np.concatenate(results, axis=1)

    return prior


def schedule_for(scene: Scene, n_iter: int) -> Schedule:
    """Let the level fall from the picture's contrast, towards its noise."""
    levels = falling_levels(scene, _FIRST, _LAST, n_iter)
    return Schedule(levels, _WEIGHT, _DUAL, _CAREFUL)


def weight_of_result(schedule: Schedule) -> float:
    """Return the pull for a last data step, which restores what is well measured."""
    return float(_LEFT * schedule.levels[-1]) ** -2
