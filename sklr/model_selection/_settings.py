"""Saving a denoiser's settings as JSON, and loading them."""

import json
from inspect import signature
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .. import inverse, lowrank, nltv, noise, papers, patches, preprocessing
from .._estimator.base import ImageTransformer, check_settings
from .._support.atomic import PathLike, atomic_write
from ._levels import ByNoiseLevel
from ._search import Tuner

#: What marks a file as ours.
_FORMAT = "sklr-settings"
#: The version that is written, and the newest that is read.
_VERSION = 1
#: Only these are ever built from a file.
_CLASSES: dict[str, type] = {
    name: getattr(module, name)
    for module in (inverse, lowrank, nltv, noise, patches, preprocessing)
    for name in module.__all__
    if not name.islower()
    and name not in ("AdmmTrace", "Penalty", "PhotonNoise", "PlugAndPlay")
} | {
    "ByNoiseLevel": ByNoiseLevel,
    "PaperScript": papers.PaperScript,
    "Pipeline": Pipeline,
}


def save_settings(
    estimator: BaseEstimator, path: PathLike, *, overwrite: bool = False
) -> None:
    """Write all of a denoiser's settings to a small JSON file.

    Parameters
    ----------
    estimator : estimator
        One of sklr's denoisers or wrappers, a pipeline of them, or a fitted search,
        whose ``best_estimator_`` is saved.
    path : str or path-like
        The file to write.
    overwrite : bool, default=False
        Whether to replace a file that exists.
    """
    if isinstance(estimator, Tuner):
        check_is_fitted(estimator)
    estimator = getattr(estimator, "best_estimator_", estimator)
    content = {"format": _FORMAT, "version": _VERSION, "estimator": estimator}
    text = json.dumps(content, default=_encode, indent=2, allow_nan=False)
    with atomic_write(path, overwrite) as stream:
        stream.write(f"{text}\n".encode())


def _encode(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    kind = type(value)
    if _CLASSES.get(kind.__name__) is not kind:
        raise TypeError(
            f"A {kind.__name__} cannot go in a settings file, which holds only sklr's "
            "own classes. Use pickle."
        )
    check_settings(value)  # never write what could not be read
    params = {name: getattr(value, name) for name in signature(kind).parameters}
    return {"class": kind.__name__, "params": params}


def load_settings(path: PathLike) -> BaseEstimator:
    """Read a file from `save_settings`, and return the denoiser that it describes.

    Parameters
    ----------
    path : str or path-like
        The file. Loading it runs no code.

    Raises
    ------
    ValueError
        If it is not a valid settings file, or comes from a newer sklr.
    """
    try:
        data = Path(path).read_bytes()
        content = json.loads(data, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise ValueError(
            f"{path} is not an sklr settings file: bad JSON ({error})."
        ) from None
    if not isinstance(content, dict) or content.get("format") != _FORMAT:
        raise ValueError(
            f'{path} is not an sklr settings file: it lacks "format": "{_FORMAT}".'
        )
    version = content.get("version")
    if type(version) is not int or version < 1:
        raise ValueError(f"{path} has no valid version: {version!r}.")
    if version > _VERSION:
        raise ValueError(
            f"{path} has version {version}, from a newer sklr; this one reads up to "
            f"version {_VERSION}. Upgrade sklr."
        )
    try:
        estimator = _decode(content.get("estimator"))
        if not isinstance(estimator, ImageTransformer | Pipeline):
            raise ValueError('"estimator" does not describe a denoiser.')
    except (AttributeError, TypeError, ValueError) as error:
        raise ValueError(f"{path} holds invalid settings: {error}") from None
    return estimator


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    names = [name for name, _ in pairs]
    if repeated := {name for name in names if names.count(name) > 1}:
        raise ValueError(f"{min(repeated)!r} is given twice")
    return dict(pairs)


def _decode(value: object) -> Any:
    if isinstance(value, list):
        return [_decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "class" not in value:
        return {name: _decode(item) for name, item in value.items()}
    kind, params = _CLASSES.get(value["class"]), _decode(value.get("params", {}))
    if kind is None:
        raise ValueError(f"unknown class {value['class']!r}.")
    if extra := set(value) - {"class", "params"}:
        raise ValueError(f'{min(extra)!r} belongs inside "params".')
    if kind is Pipeline:
        params["steps"] = [tuple(step) for step in params.get("steps", ())]
    built = kind(**params)
    check_settings(built)
    return built
