"""Running an experiment under its paper's protocol."""

import time
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from sklearn.base import BaseEstimator, clone
from tqdm import tqdm

from .._estimator.nested import configure
from .._scores import ReproducedScore
from .._support.atomic import PathLike
from ..metrics import psnr, ssim
from ..noise import add_noise
from ._experiments import Run, experiment_named
from ._passes import PEAK
from ._published import published


def preset(name: str) -> BaseEstimator:
    """Return a paper's method with the settings of one of its experiments.

    It expects that experiment's noise, on the scale 0-255. It never sees a clean image:
    where the authors stopped by one, it runs a fixed number of passes.

    Parameters
    ----------
    name : str
        One of those that ``sklr reproduce`` lists, such as "dtnfm-table3".

    Examples
    --------
    >>> estimator = preset("dtnfm-table3")
    >>> estimator.sigma, estimator.alpha, estimator.rho
    ((30, 10, 50), 1.8, 0.5)
    """
    return clone(experiment_named(name).runs[0].estimator)


def reproduce(
    name: str,
    data: PathLike,
    images: Iterable[int] | None = None,
    *,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> list[ReproducedScore]:
    """Rerun a paper's table, with those of its baselines that sklr has.

    Parameters
    ----------
    name : str
        As in `preset`.
    data : str or path-like
        The folder that holds the data sets. An error says how to lay them out.
    images : iterable of int, optional
        Which images to run, by their numbers in the data set, from 1.
    n_jobs : int, optional
        Threads. None uses all the cores.
    verbose : bool, default=False
        Show a progress bar.

    Returns
    -------
    list of ReproducedScore
        For each method, a row for each image and then their mean, whose ``image`` is
        None. `sklr.model_selection.write_table` saves them.
    """
    return list(reproduced_rows(name, Path(data), images, n_jobs, verbose))


def reproduced_rows(
    name: str,
    data: Path,
    images: Iterable[int] | None,
    n_jobs: int | None,
    verbose: bool,
) -> Iterator[ReproducedScore]:
    """Check the arguments and the data, then yield the rows of `reproduce` in turn."""
    runs, numbers = experiment_named(name).runs, _numbers(name, images)
    for run in runs:
        run.dataset.check(data, numbers)

    def row(
        run: Run, of: list[int], image: str | None, ours: list[float]
    ) -> ReproducedScore:
        (psnr, ssim, seconds), stopped = ours, run.most_passes is not None
        computed = run.noise, image, run.method, psnr, ssim, seconds
        return ReproducedScore(*computed, *published(name, run, of), stopped)

    def rows() -> Iterator[ReproducedScore]:
        total = len(runs) * len(numbers)
        with tqdm(desc=name, total=total, unit="run", disable=not verbose) as bar:
            for run in runs:
                scores = []
                for number in numbers:
                    scores.append(_score(run, data, number, n_jobs))
                    bar.update()
                    yield row(run, [number], str(number), scores[-1])
                yield row(run, numbers, None, np.mean(scores, axis=0).tolist())

    return rows()


def _numbers(name: str, images: Iterable[int] | None) -> list[int]:
    known = experiment_named(name).images
    numbers = list(dict.fromkeys(known if images is None else images))
    if not numbers or not set(numbers) <= set(known):
        raise ValueError(
            f"{name} has the images {', '.join(map(str, known))}, but got {numbers}."
        )
    return [int(number) for number in numbers]


def _score(run: Run, data: Path, number: int, n_jobs: int | None) -> list[float]:
    """Return the PSNR, the SSIM and the seconds of one method on one image."""
    clean, *given = run.dataset.read(data, number)
    noisy = given[0] if given else _with_noise(clean, run, seed=number)
    estimator = configure(clone(run.estimator), n_jobs=n_jobs)
    if run.exception and run.exception[0] == number:
        estimator.set_params(**run.exception[1])
    start = time.perf_counter()
    if run.most_passes is None:
        result = estimator.transform(noisy).clip(0, PEAK)
    else:
        estimator.set_params(n_passes=run.most_passes)
        result = _last_better(estimator.staged_transform(noisy), clean)
    seconds = time.perf_counter() - start
    return [*(f(clean, result, data_range=PEAK) for f in (psnr, ssim)), seconds]


def _with_noise(clean: np.ndarray, run: Run, seed: int) -> np.ndarray:
    """Add noise that is neither rounded nor clipped."""
    assert run.noise is not None
    if not run.shares_pattern:
        return add_noise(clean, run.noise, random_state=seed)
    pattern = np.random.default_rng(seed).standard_normal(clean.shape[:2])
    return clean + pattern[..., None] * run.noise


def _last_better(stages: Iterator[np.ndarray], clean: np.ndarray) -> np.ndarray:
    """Return the result of the last pass before the error first grows."""
    best = next(stages).clip(0, PEAK)
    for stage in stages:
        result = stage.clip(0, PEAK)
        if np.mean((result - clean) ** 2) > np.mean((best - clean) ** 2):
            break
        best = result
    return best
