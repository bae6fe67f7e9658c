"""Search spaces, and the points that a search starts from."""

import json
import math
from collections.abc import Mapping
from numbers import Integral, Real

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalChoiceType,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from sklearn.base import BaseEstimator

from .._denoiser.base import Denoiser
from .._estimator.base import ImageTransformer
from .._estimator.nested import parts_of
from .._estimator.parameters import Range, number_type
from ..lowrank._custom import PenaltyDenoiser, penalty_params
from ..lowrank._engine.grouping import GroupingDenoiser
from ..patches import PatchGrouper
from ..patches._filter import FIELDS

_NUMERIC = IntDistribution, FloatDistribution


def _params(estimator: BaseEstimator) -> dict[str, object]:
    """Return all that can be set, which includes a default penalty's and grouper's."""
    params = estimator.get_params()
    for prefix, part in parts_of(estimator).items():
        if isinstance(part, PenaltyDenoiser):
            params |= {prefix + k: v for k, v in penalty_params(part).items()}
        if isinstance(part, GroupingDenoiser) and part.grouper is None:
            params |= {
                f"{prefix}grouper__{k}": getattr(PatchGrouper, k) for k in FIELDS
            }
    return params


def _distribution(
    estimator: BaseEstimator, name: str, values: object
) -> BaseDistribution:
    if isinstance(values, BaseDistribution):
        return values
    if isinstance(values, list | range | np.ndarray):
        choices = [v.item() if isinstance(v, np.generic) else v for v in values]
        return CategoricalDistribution(choices)
    if not (
        isinstance(values, tuple)
        and len(values) in (2, 3)
        and all(isinstance(end, Real) for end in values[:2])
        and all(isinstance(log, bool | np.bool_) or log == "log" for log in values[2:])
    ):
        raise TypeError(
            f"search_space[{name!r}] must be (low, high), (low, high, log) where log "
            "is True or False, a list of choices, or an Optuna distribution, which can "
            f"have a step; not {values!r}."
        )
    low, high, log = Range(*values)
    key = name.split("__")[-1]
    kind = number_type(parts_of(estimator).get(name.removesuffix(key)), key)
    if kind is None:  # it is not annotated, so go by its value and by the ends
        fraction = key == "sigma" or isinstance(_params(estimator)[name], float)
        whole = isinstance(low, Integral) and isinstance(high, Integral)
        kind = int if whole and not fraction else float
    if kind is int:
        return IntDistribution(math.ceil(low), math.floor(high), log=bool(log))
    return FloatDistribution(low, high, log=bool(log))


def distributions(
    estimator: BaseEstimator, space: Mapping[str, object] | None
) -> dict[str, BaseDistribution]:
    """Return the given space, or else the one that the denoisers declare."""
    if space is None:
        space = {
            prefix + name: values
            for prefix, part in parts_of(estimator).items()
            if isinstance(part, ImageTransformer)
            for name, values in part.search_space.items()
        }
    if not space:
        raise ValueError(
            f"There is nothing to tune in {estimator!r}: give a search_space."
        )
    if unknown := sorted(set(space) - set(_params(estimator))):
        raise ValueError(
            f"search_space names {unknown}, which {estimator!r} does not have."
        )
    return {
        name: _distribution(estimator, name, values) for name, values in space.items()
    }


def starting_points(
    estimator: BaseEstimator, space: dict[str, BaseDistribution], image: np.ndarray
) -> list[dict[str, object]]:
    """Return the estimator's own settings, then the defaults, moved into the space."""
    given = _params(estimator)
    defaults = dict(given)
    for prefix, denoiser in parts_of(estimator).items():
        if not isinstance(denoiser, Denoiser):
            continue
        stock = type(denoiser)().get_params()
        reset = {k: v for k, v in stock.items() if prefix + k in space}
        for point, changes in ((given, {}), (defaults, reset)):
            variant = type(denoiser)(**(denoiser.get_params(deep=False) | changes))
            found = variant.set_params(nan_policy="omit").settings_for(image)
            values = found[0] if isinstance(found, list) else found
            values |= {"sigma": variant.sigma, "nan_policy": denoiser.nan_policy}
            point.update({prefix + name: value for name, value in values.items()})
    points = [_inside(point, space) for point in (given, defaults)]
    return points[:1] if points[0] == points[1] else points


def _inside(
    point: dict[str, object], space: dict[str, BaseDistribution]
) -> dict[str, object]:
    result: dict[str, object] = {}
    for name, values in space.items():
        value = point[name]
        if isinstance(values, CategoricalDistribution):
            if np.asarray(value).ndim == 0 and value in values.choices:
                result[name] = value
        elif isinstance(values, _NUMERIC) and np.isscalar(value):
            kind = int if isinstance(values, IntDistribution) else float
            value = float(np.clip(value, values.low, values.high))  # type: ignore[arg-type]
            if values.step:
                steps = round((value - values.low) / values.step)
                value = values.low + steps * values.step
            result[name] = kind(min(value, values.high))
    return result


class StoredSpace:
    """A space as a database returns it, and the way back to the user's own choices.

    Optuna stores choices as JSON. So a tuple returns as a list, and an object as text.
    """

    def __init__(self, space: dict[str, BaseDistribution], is_stored: bool) -> None:
        self._choices = {
            name: values.choices
            for name, values in space.items()
            if is_stored and isinstance(values, CategoricalDistribution)
        }
        self.space = space | {
            name: CategoricalDistribution([_as_stored(choice) for choice in choices])
            for name, choices in self._choices.items()
        }

    def to_stored(self, point: dict[str, object]) -> dict[str, object]:
        return {k: _as_stored(v) if k in self._choices else v for k, v in point.items()}

    def to_given(self, point: dict[str, object]) -> dict[str, object]:
        return point | {
            name: next(c for c in choices if _as_stored(c) == point[name])
            for name, choices in self._choices.items()
        }


def _as_stored(choice: object) -> CategoricalChoiceType:
    def unknown(value: object) -> object:
        is_numpy = isinstance(value, np.ndarray | np.generic)
        return np.asarray(value).tolist() if is_numpy else repr(value)

    return json.loads(json.dumps(choice, default=unknown))
