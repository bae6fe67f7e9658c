"""A denoiser as the prior of an inverse problem, and the schedule that it follows."""

from .._denoiser.base import Denoiser, as_prior
from .._denoiser.loop import Prior, Schedule, falling_rounds
from .._denoiser.summary import Summary
from ..lowrank import FastDtNFM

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


def prior_of(estimator: Denoiser | None, summary: Summary) -> Prior:
    return as_prior(FastDtNFM() if estimator is None else estimator, summary)


def schedule_for(summary: Summary, n_iter: int) -> Schedule:
    """Let the level fall from the picture's contrast, towards its noise."""
    rounds = falling_rounds(
        summary.sigma_255, _FIRST_LEVEL, _LAST_LEVEL, n_iter, _CAREFUL_ROUNDS
    )
    return Schedule(rounds, _PRIOR_WEIGHT, _DUAL_STEP)


def weight_of_result(schedule: Schedule) -> float:
    """Return the pull for a last data step, which restores what is well measured."""
    return (_RESIDUAL_NOISE_RATIO * schedule.rounds[-1].level) ** -2
