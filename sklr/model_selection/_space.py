"""Search spaces, and the points that a search starts from."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from .._core.images import one_image
from .._core.parameters import Range
from .._denoiser.base import Denoiser, settings_for

_NUMERIC = IntDistribution, FloatDistribution


def _denoisers(estimator: Any) -> dict[str, Denoiser]:
    """Find the denoisers in an estimator, by the prefix of their parameters."""
    nested = {f"{name}__": value for name, value in estimator.get_params().items()}
    return {
        k: v for k, v in ({"": estimator} | nested).items() if isinstance(v, Denoiser)
    }


def _distribution(name: str, values: Any) -> BaseDistribution:
    if isinstance(values, BaseDistribution):
        return values
    if isinstance(values, list):
        return CategoricalDistribution(values)
    if not (isinstance(values, tuple) and len(values) in (2, 3)):
        raise TypeError(
            f"search_space[{name!r}] must be (low, high), (low, high, log), a list of "
            f"choices or an Optuna distribution, not {values!r}."
        )
    low, high, log = Range(*values)
    if isinstance(low, Integral) and isinstance(high, Integral):
        return IntDistribution(int(low), int(high), log=bool(log))
    return FloatDistribution(low, high, log=bool(log))


def distributions(
    estimator: Any, space: Mapping[str, Any] | None
) -> dict[str, BaseDistribution]:
    """Return the given space, or else the one that the denoisers declare."""
    if space is None:
        space = {
            prefix + name: values
            for prefix, denoiser in _denoisers(estimator).items()
            for name, values in denoiser.search_space.items()
        }
    if not space:
        raise ValueError(
            f"There is nothing to tune in {estimator!r}: give a search_space."
        )
    if unknown := sorted(set(space) - set(estimator.get_params())):
        raise ValueError(
            f"search_space names {unknown}, which {estimator!r} does not have."
        )
    return {name: _distribution(name, values) for name, values in space.items()}


def starting_points(
    estimator: Any, space: dict[str, BaseDistribution], image: np.ndarray
) -> list[dict[str, Any]]:
    """Return the estimator's own settings, then the defaults, moved into the space."""
    own = estimator.get_params()
    defaults = dict(own)
    for prefix, denoiser in _denoisers(estimator).items():
        stock = type(denoiser)().get_params()
        reset = {k: v for k, v in stock.items() if prefix + k in space}
        for point, changes in ((own, {}), (defaults, reset)):
            variant = type(denoiser)(**(denoiser.get_params(deep=False) | changes))
            values = settings_for(variant, *one_image(image, denoiser.channel_axis))
            point.update({prefix + name: value for name, value in values.items()})
    points = [_inside(point, space) for point in (own, defaults)]
    return points[:1] if points[0] == points[1] else points


def _inside(
    point: dict[str, Any], space: dict[str, BaseDistribution]
) -> dict[str, Any]:
    result = {}
    for name, values in space.items():
        value = point[name]
        if isinstance(values, CategoricalDistribution):
            if np.ndim(value) == 0 and value in values.choices:
                result[name] = value
        elif isinstance(values, _NUMERIC) and np.isscalar(value):
            kind = int if isinstance(values, IntDistribution) else float
            result[name] = kind(np.clip(value, values.low, values.high))  # type: ignore[arg-type]
    return result
