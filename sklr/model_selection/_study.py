"""Opening an Optuna study, new or stored, and running its trials."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from os import PathLike
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution
from optuna.trial import TrialState
from tqdm import tqdm

#: Given settings, yields the scores so far each time that more crops are done.
Objective = Callable[[dict[str, Any]], Iterator[list[float]]]


@contextmanager
def _quiet() -> Iterator[None]:
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(max(level, optuna.logging.WARNING))
    try:
        yield
    finally:
        optuna.logging.set_verbosity(level)


def open_study(
    storage: Any,
    name: str | None,
    fingerprint: str,
    seed: int | None,
    starts: list[dict[str, Any]],
) -> optuna.Study:
    """Create the study, or load it if the storage has this very search."""
    if isinstance(storage, str | PathLike) and "://" not in str(storage):
        raise ValueError(
            f"storage must be a database URL, such as sqlite:///{storage}."
        )
    with _quiet():
        study = optuna.create_study(
            storage=storage,
            study_name=name or f"sklr-{fingerprint[:12]}",
            direction="maximize",
            pruner=optuna.pruners.MedianPruner(n_startup_trials=5, n_warmup_steps=2),
            load_if_exists=True,
        )
    if study.user_attrs.get("fingerprint", fingerprint) != fingerprint:
        raise ValueError(
            f"The stored study {study.study_name!r} was made with other images or "
            "settings, so its scores do not compare. Choose another study_name."
        )
    study.set_user_attr("fingerprint", fingerprint)
    if seed is not None:  # a resumed search must not draw its first points again
        seed = int(np.random.default_rng([seed, len(study.trials)]).integers(2**31))
    study.sampler = optuna.samplers.TPESampler(n_startup_trials=8, seed=seed)
    tried = study.get_trials(
        states=(TrialState.COMPLETE, TrialState.PRUNED, TrialState.WAITING)
    )
    for point in starts[len(tried) :]:
        study.enqueue_trial(point)
    return study


def run_trials(
    study: optuna.Study,
    space: dict[str, BaseDistribution],
    objective: Objective,
    n_trials: int,
    timeout: float | None,
    verbose: bool,
) -> None:
    """Run trials until the study has ``n_trials`` finished, or the time is up."""
    done = len(study.get_trials(states=(TrialState.COMPLETE, TrialState.PRUNED)))
    bar = tqdm(
        desc="Tuning", unit="trial", total=n_trials, initial=done, disable=not verbose
    )
    with _quiet(), bar:
        start = time.monotonic()
        for _ in range(done, n_trials):
            trial = study.ask(space)
            try:
                for scores in objective(trial.params):
                    trial.report(float(np.mean(scores)), len(scores))
                    if pruned := trial.should_prune():
                        break
            except BaseException:
                study.tell(trial, state=TrialState.FAIL)
                raise
            if pruned:
                study.tell(trial, state=TrialState.PRUNED)
            else:
                study.tell(trial, float(np.mean(scores)))
                bar.set_postfix(best=f"{study.best_value:.4g}", refresh=False)
            bar.update()
            if timeout is not None and time.monotonic() - start > timeout:
                break
