"""Checking a search's winner on crops that it was not chosen on."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import optuna
from optuna.trial import FrozenTrial, TrialState

from .._support.warning import warn


class Verdict(NamedTuple):
    """The trial to keep, and whether the winner held up: None if it was not tried."""

    trial: FrozenTrial
    confirmed: bool | None


def confirm(
    study: optuna.Study,
    n_starts: int,
    held_out_scores: Callable[[dict[str, object]], list[float]],
) -> Verdict:
    """Keep the best trial only if it also beats the best start on the held-out crops.

    Its mean gain there must exceed the standard error of that mean.
    """
    winner = study.best_trial
    tried = [trial for trial in study.trials if trial.state != TrialState.FAIL]
    starts = [trial for trial in tried[:n_starts] if trial.state == TrialState.COMPLETE]
    start = max(starts, key=lambda trial: trial.values[0], default=winner)
    if start.number == winner.number or not (scores := held_out_scores(winner.params)):
        return Verdict(winner, None)
    gains = np.subtract(scores, held_out_scores(start.params))
    error = gains.std(ddof=1) / np.sqrt(len(gains)) if len(gains) > 1 else 0
    if gains.mean() > error:
        return Verdict(winner, True)
    warn(
        f"The best trial gained {winner.values[0] - start.values[0]:.3g} on the crops "
        f"of the search, but {gains.mean():.3g} +/- {error:.2g} on others. So the "
        "starting settings are kept. Search on more images to do better."
    )
    return Verdict(start, False)
