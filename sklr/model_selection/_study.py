"""Opening an Optuna study, new or stored, and running its trials."""

import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from os import PathLike

import numpy as np
import optuna
from optuna.distributions import BaseDistribution
from optuna.trial import TrialState
from tqdm import tqdm

from ._identity import Identity

#: Given settings, yields the scores so far each time that more crops are done.
Objective = Callable[[dict[str, object]], Iterator[list[float]]]

#: The relative change in a score that another processor could explain: 0.003 dB.
_SAME_SCORE = 1e-4
#: Marks a study that holds crops out. Earlier ones searched on all that were chosen.
HOLDS_OUT = "holds_out"
_FINISHED = TrialState.COMPLETE, TrialState.PRUNED


@contextmanager
def quiet() -> Iterator[None]:
    """Silence Optuna's log, and its warning of the choices that `StoredSpace` mends."""
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(max(level, optuna.logging.WARNING))
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Choices for a categorical distribution")
            yield
    finally:
        optuna.logging.set_verbosity(level)


class _BehindTheMedian(optuna.pruners.BasePruner):
    """Compares means over the same crops.

    Optuna's own takes a trial's best step, which is just its easiest crops.
    """

    def prune(self, study: optuna.Study, trial: optuna.trial.FrozenTrial) -> bool:
        step = trial.last_step or 0
        done = study.get_trials(deepcopy=False, states=(TrialState.COMPLETE,))
        stored = (other.intermediate_values for other in done)
        others = [scores[step] for scores in stored if step in scores]
        enough = step >= 2 and len(others) >= 5
        return bool(enough and trial.intermediate_values[step] < np.median(others))


def open_study(
    storage: str | optuna.storages.BaseStorage | None,
    name: str | None,
    identity: Identity,
    seed: int | None,
    starts: list[dict[str, object]],
) -> optuna.Study:
    """Create the study, or load it if the storage has this very search."""
    if isinstance(storage, str | PathLike) and "://" not in str(storage):
        raise ValueError(
            f"storage must be a database URL, such as sqlite:///{storage}."
        )
    stem = f"sklr-{identity.fingerprint[:12]}"
    marks = {"fingerprint": identity.fingerprint, "behaviour": identity.behaviour}
    candidates = [stem, f"{stem}-{identity.behaviour[:12]}"]
    if storage is not None and not name:
        known = optuna.get_all_study_names(storage)
        if (earlier := f"sklr-{identity.earlier[:12]}") in known:
            candidates.insert(0, earlier)
    for candidate in [name] if name else candidates:
        study = optuna.create_study(
            storage=storage,
            study_name=candidate,
            direction="maximize",
            pruner=_BehindTheMedian(),
            load_if_exists=True,
        )
        stored = dict(study.user_attrs)
        if "behaviour" not in stored and stored.get("fingerprint") == identity.earlier:
            stored |= {"fingerprint": identity.fingerprint}
        vouched = "behaviour" in stored or not study.trials or identity.named or name
        foreign = study.trials and "fingerprint" not in stored
        agrees = all(stored.get(key, mark) == mark for key, mark in marks.items())
        if vouched and agrees and not foreign:
            break
    else:
        raise ValueError(
            f"The stored study {study.study_name!r} was made with other images, "
            "settings or scoring, so its scores do not compare. Choose another "
            "study_name."
        )
    if not study.trials:
        study.set_user_attr(HOLDS_OUT, True)
    for key, mark in marks.items():
        study.set_user_attr(key, mark)
    if seed is not None:  # a resumed search must not draw its first points again
        seed = int(np.random.default_rng([seed, len(study.trials)]).integers(2**31))
    study.sampler = optuna.samplers.TPESampler(n_startup_trials=8, seed=seed)
    tried = study.get_trials(states=(*_FINISHED, TrialState.WAITING))
    for point in starts[len(tried) :]:
        study.enqueue_trial(point)
    return study


def warn_of_changes(study: optuna.Study, objective: Objective) -> None:
    """Score a stored trial again, on its first crop, and warn if that has moved."""
    for trial in study.get_trials(states=(TrialState.COMPLETE,))[:1]:
        stored = trial.intermediate_values
        scores = next((s for s in objective(trial.params) if len(s) in stored), [])
        if scores and not np.isclose(np.mean(scores), stored[len(scores)], _SAME_SCORE):
            warnings.warn(
                f"sklr's defaults have changed since {study.study_name!r} was stored: "
                f"trial {trial.number} scored {stored[len(scores)]:.5g}, and now "
                f"{np.mean(scores):.5g}. The study resumes, but old and new trials may "
                "not compare. Give a new study_name to start afresh.",
                stacklevel=3,
            )


def run_trials(
    study: optuna.Study,
    space: dict[str, BaseDistribution],
    objective: Objective,
    n_trials: int,
    timeout: float | None,
    verbose: bool,
) -> None:
    """Run trials until the study has ``n_trials`` finished, or the time is up."""
    done = len(study.get_trials(states=_FINISHED))
    bar = tqdm(
        desc="Tuning", unit="trial", total=n_trials, initial=done, disable=not verbose
    )
    with bar:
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
            if np.isnan(np.mean(scores)):
                study.tell(trial, state=TrialState.FAIL)
            elif pruned:
                study.tell(trial, state=TrialState.PRUNED)
            else:
                study.tell(trial, float(np.mean(scores)))
                bar.set_postfix(best=f"{study.best_value:.4g}", refresh=False)
            bar.update()
            if timeout is not None and time.monotonic() - start > timeout:
                break
    if not study.get_trials(states=(TrialState.COMPLETE,)):
        raise ValueError("Every trial scored NaN, so there are no best settings.")
