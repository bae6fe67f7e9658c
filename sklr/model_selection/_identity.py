"""Telling whether a stored study is of this very search."""

from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import NamedTuple

import joblib
import numpy as np
from optuna.distributions import BaseDistribution
from sklearn.base import BaseEstimator

from ..lowrank import Penalty
from ._crops import Crop

#: Parameters that came after the first release. At these values they are left out of
#: the fingerprint, so that its studies still resume.
_ADDED = {
    "axes": None,
    "nan_policy": "raise",
    "chroma_scale": 1.0,
    "protect": True,
    "grouper": None,
    "image_shape": None,
    "grain": 0.0,
}
_ADDED_TO: dict[str, dict[str, object]] = {
    **{name: {"channel_axis": "auto"} for name in ("Anscombe", "Rician", "Speckle")},
    "Deblur": {"psf_axes": None, "gamma": 1, "nonnegative": "auto"},
    "Bayer": {"channel_axis": "auto", "sigma": None},
}
#: Defaults that have changed since: (now, then). Those studies are known by the latter.
_RETUNED: dict[str, dict[str, tuple[object, object]]] = {
    "FastDtNFM": {"lam": (1.0, 1.03), "wiener": (0.7, 0.6)},
    "SFNLTV": {"lam": (0.6, 0.55), "n_iter": (None, 50)},
}
#: Defaults that have become None, and still mean this.
_IMPLIED: dict[str, dict[str, object]] = {
    "WNNM": {"search_radius": 30},
    "NFRRM": {"search_radius": 25},
    "RRC": {"search_radius": 25},
    "LowRankDenoiser": dict(patch_size=6, group_size=60, stride=5, search_radius=20),
}
_NO_EFFECT = "n_jobs", "verbose", "steps"


class Identity(NamedTuple):
    """Hashes of all that decides a trial's score."""

    #: Of the images, the settings and the space, with functions known by name alone.
    fingerprint: str
    #: Of what those functions do. Studies from the first release do not have it.
    behaviour: str
    #: Whether a name is enough to know the functions by, for want of that.
    named: bool
    #: The fingerprint that the first release gave the same code.
    earlier: str


def _of_code(code: CodeType) -> tuple[object, set[str]]:
    """Return what some code does, and the names that it uses."""
    names, constants = set(code.co_names), []
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            constant, inner = _of_code(constant)
            names |= inner
        is_set = isinstance(constant, frozenset)
        constants.append(repr(sorted(constant, key=repr) if is_set else constant))
    return (code.co_code, code.co_names, constants), names


def _name_of(function: object, default: object) -> object:
    """Return a function's name. Stored studies know our scorers by their fields."""
    is_ours = type(function).__module__ == "sklr.metrics"
    return default if is_ours else getattr(function, "__name__", default)


def _essence(value: object, depth: int = 6) -> object:
    """Describe a value so that its hash is the same in every run."""
    inner = partial(_essence, depth=depth - 1)
    home = getattr(value, "__module__", None) or ""
    library = home.partition(".")[0] in ("numpy", "scipy", "skimage", "sklearn", "sklr")
    if not depth or isinstance(value, ModuleType | type):
        return getattr(value, "__name__", type(value).__name__)
    if isinstance(value, FunctionType):
        if library:
            return value.__qualname__
        code, names = _of_code(value.__code__)
        used = {n: v for n, v in value.__globals__.items() if n in names}
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return code, inner([cells, value.__defaults__, value.__kwdefaults__, used])
    if isinstance(value, MethodType):
        return inner([value.__func__, value.__self__])
    if isinstance(value, partial):
        return inner([value.func, value.args, value.keywords])
    if isinstance(value, dict):
        return sorted((str(key), inner(item)) for key, item in value.items())
    if isinstance(value, list | tuple):
        return [inner(item) for item in value]
    if hasattr(value, "get_params"):  # its parameters are listed separately
        return type(value).__name__
    if callable(value) and hasattr(value, "__dict__"):
        call = None if library else inner(type(value).__call__)
        titles = type(value).__name__, _name_of(value, "")
        return *titles, call, inner(vars(value))
    try:
        return joblib.hash(value)
    except Exception:  # it cannot be pickled
        return type(value).__name__


def identify(
    estimator: BaseEstimator,
    crops: list[Crop],
    space: dict[str, BaseDistribution],
    scorer: object,
) -> Identity:
    """Summarise a search."""
    fixed, then, opaque, params = {}, {}, {"": scorer}, estimator.get_params()
    for name, value in params.items():
        path, _, key = name.rpartition("__")
        owner = params.get(path, estimator)
        added = _ADDED | _ADDED_TO.get(type(owner).__name__, {})
        unset = key in added and np.ndim(value) == 0 and value == added[key]
        if name in space or key in _NO_EFFECT or unset or isinstance(owner, Penalty):
            continue
        if value is None and getattr(owner, "grouper", None) is None:
            value = _IMPLIED.get(type(owner).__name__, {}).get(key)
        if hasattr(value, "get_params") or callable(value):
            opaque[name], value = value, type(value).__name__
        fixed[name] = value
        now, before = _RETUNED.get(type(owner).__name__, {}).get(key, (value, value))
        if before is not now and value == now:
            then[name] = before
    kind, pixels = type(estimator).__name__, [(c.noisy, c.clean) for c in crops]
    scoring = _name_of(scorer, getattr(scorer, "__dict__", scorer))

    def fingerprint(settings: dict[str, object]) -> str:
        try:
            return joblib.hash((kind, settings, repr(space), scoring, pixels))
        except Exception:  # the scorer holds something that cannot be pickled
            return joblib.hash((kind, settings, repr(space), pixels))

    # `joblib.hash` of the parts would depend on which equal strings are one object.
    parts = _essence(list(opaque.items()), 9), crops[0].axes.depth
    named = not any(
        isinstance(f, partial) or "<" in getattr(f, "__qualname__", "")
        for f in opaque.values()
    )
    behaviour = joblib.hash(repr(parts))
    return Identity(fingerprint(fixed), behaviour, named, fingerprint(fixed | then))
