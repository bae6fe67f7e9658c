"""The valid values of each hyper-parameter. A name means the same everywhere."""

from dataclasses import fields
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils import check_scalar

NOISE_KINDS = ("auto", "white", "varying", "correlated")

_CHOICES = {
    "noise": NOISE_KINDS,
    "effort": ("fast", "default", "best"),
    "weights": ("nonlocal", "local"),
    "channels": ("separate", "concatenated"),
}
#: name: (type, lowest, highest, which of those two are allowed)
_COUNT = Integral, 1, None, "left"
_POSITIVE = Real, 0, np.inf, "neither"
_NOT_NEGATIVE = Real, 0, np.inf, "left"
_RANGES: dict[str, tuple[Any, ...]] = {
    **dict.fromkeys(("patch_size", "group_size", "stride", "n_passes"), _COUNT),
    **dict.fromkeys(("n_iter", "freq_patch_size", "region_size"), _COUNT),
    **dict.fromkeys(("lam", "freq_lam", "alpha", "tol", "noise_scale"), _NOT_NEGATIVE),
    **dict.fromkeys(("rho", "gamma", "h", "freq_h", "wiener", "gain"), _POSITIVE),
    **dict.fromkeys(("t", "search_radius"), (Integral, 0, None, "left")),
    **dict.fromkeys(("delta", "p"), (Real, 0, 1, "both")),
    **dict.fromkeys(("freq_search_radius", "n_trials", "n_crops", "crop_size"), _COUNT),
    **dict.fromkeys(("timeout", "data_range"), _POSITIVE),
    "offset": (Real, -np.inf, np.inf, "neither"),
    "read_noise": _NOT_NEGATIVE,
    "mu": (Real, 1, np.inf, "left"),
    "n_jobs": (Integral, None, None, "neither"),
    "verbose": (Integral, 0, None, "left"),
    "equal_weights": ((Integral, np.bool_), 0, 1, "both"),
}


def check_parameter(name: str, value: Any) -> None:
    """Raise an error that names the parameter, if its value is not valid."""
    if name in _CHOICES and value not in _CHOICES[name]:
        raise ValueError(f"{name} must be one of {_CHOICES[name]}, not {value!r}.")
    if name in _RANGES:
        kind, low, high, closed = _RANGES[name]
        check_scalar(
            value, name, kind, min_val=low, max_val=high, include_boundaries=closed
        )
        if np.isnan(value) or (name == "n_jobs" and value == 0):
            raise ValueError(f"{name} must not be {value}.")


def check_parameters(estimator: Any) -> None:
    """Check every field of an estimator. None is valid where its type allows it."""
    for field in fields(estimator):
        value = getattr(estimator, field.name)
        if not (value is None and "None" in str(field.type)):
            check_parameter(field.name, value)


class Range(NamedTuple):
    """Where to search for one hyper-parameter; integer ends give integers."""

    low: float
    high: float
    log: bool = False
