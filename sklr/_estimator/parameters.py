"""Kinds of hyper-parameter. A field's annotation says which values are valid."""

from dataclasses import fields
from numbers import Integral, Real
from types import UnionType
from typing import (
    Annotated,
    Literal,
    NamedTuple,
    Union,
    get_args,
    get_origin,
)

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import check_scalar


class Valid(NamedTuple):
    """The numbers that a parameter takes. ``closed`` says which ends are among them."""

    kind: type | tuple[type, ...]
    low: float | None = None
    high: float | None = None
    closed: str = "neither"
    but_not: float | None = None


Count = Annotated[int, Valid(Integral, 1, None, "left")]
Whole = Annotated[int, Valid(Integral, 0, None, "left")]
Number = Annotated[float, Valid(Real, -np.inf, np.inf)]
Positive = Annotated[float, Valid(Real, 0, np.inf)]
NotNegative = Annotated[float, Valid(Real, 0, np.inf, "left")]
AtLeastOne = Annotated[float, Valid(Real, 1, np.inf, "left")]
Share = Annotated[float, Valid(Real, 0, 1, "both")]
PositiveShare = Annotated[float, Valid(Real, 0, 1, "right")]
Switch = Annotated[bool, Valid((Integral, np.bool_), 0, 1, "both")]
Seed = int | np.random.Generator | np.random.RandomState | None
Jobs = Annotated[int, Valid(Integral, but_not=0)]
NoiseKind = Literal["auto", "white", "varying", "correlated"]


def _options(annotation: object) -> tuple[object, ...]:
    is_union = get_origin(annotation) in (Union, UnionType)
    return get_args(annotation) if is_union else (annotation,)


def check_parameter(name: str, value: object, annotation: object) -> None:
    """Raise an error that names the parameter, if its value is not valid."""
    options = [kind for kind in _options(annotation) if kind is not type(None)]
    if len(options) > 1 or (value is None and type(None) in _options(annotation)):
        return
    origin, details = get_origin(options[0]), get_args(options[0])
    if origin is Literal and value not in details:
        raise ValueError(f"{name} must be one of {details}, not {value!r}.")
    if origin is Annotated:
        kind, low, high, closed, but_not = details[1]
        check_scalar(
            value, name, kind, min_val=low, max_val=high, include_boundaries=closed
        )
        if np.isnan(value) or value == but_not:  # type: ignore[call-overload]
            raise ValueError(f"{name} must not be {value}.")


def check_parameters(estimator: BaseEstimator) -> None:
    """Check every field of an estimator."""
    for field in fields(estimator):
        check_parameter(field.name, getattr(estimator, field.name), field.type)


def plain(value: object) -> object:
    """Turn NumPy's numbers into Python's, as a settings file does, also in a sequence.

    NumPy's would decide the precision of the arithmetic, and so change the result.
    """
    if isinstance(value, np.generic) or (type(value) is np.ndarray and value.ndim < 2):
        return value.tolist()
    if type(value) in (list, tuple):
        return type(value)(map(plain, value))  # type: ignore[call-arg, call-overload]
    return value


def number_type(estimator: BaseEstimator, name: str) -> type | None:
    """Return ``int`` or ``float``, if a field of the estimator is annotated as one."""
    field = getattr(estimator, "__dataclass_fields__", {}).get(name)
    kinds = [(*get_args(kind), kind)[0] for kind in _options(field and field.type)]
    return next((kind for kind in (float, int) if kind in kinds), None)


def seed_of(random_state: object) -> int | None:
    """Return a seed for what scikit-learn takes as ``random_state``, or a Generator."""
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**31))
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31, dtype=np.int64))
    if random_state is None:
        return None
    if isinstance(random_state, Integral) and int(random_state) >= 0:
        return int(random_state)
    raise ValueError(
        "random_state must be None, a whole number that is not negative, or a "
        f"RandomState, not {random_state!r}."
    )


def generator_of(random_state: Seed) -> np.random.Generator:
    """Do as `numpy.random.default_rng`, which takes a RandomState only from 2.2 on."""
    is_legacy = isinstance(random_state, np.random.RandomState)
    return np.random.default_rng(seed_of(random_state) if is_legacy else random_state)


class Range(NamedTuple):
    """Where to search for one hyper-parameter."""

    low: float
    high: float
    log: bool = False
