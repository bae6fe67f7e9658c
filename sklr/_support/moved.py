"""Modules that released pickles name, and that have since moved."""

from importlib import import_module
from types import ModuleType
from typing import NamedTuple

#: For each old module, where its classes now are.
_HOMES = {
    "sklr.noise._bayer": "sklr.noise",
    "sklr.noise._photon": "sklr.noise",
    "sklr.noise._rician": "sklr.noise",
    "sklr.noise._speckle": "sklr.noise",
    "sklr.noise._estimate.photon": "sklr.noise",
    "sklr._images": __name__,
    "sklr._parameters": "sklr._estimator.parameters",
    "sklr._core.axes": "sklr._arrays.axes",
    "sklr._core.moved": __name__,
    "sklr._core.parameters": "sklr._estimator.parameters",
}


class Layout(NamedTuple):
    """The axes of a `PatchGrouper` that the first release fitted."""

    batched: bool
    axis: int | None


class _Moved(ModuleType):
    def __getattr__(self, name: str) -> object:
        if name.startswith("_"):  # tools look for such names in every module
            raise AttributeError(name)
        return getattr(import_module(_HOMES[self.__name__]), name)


MOVED = {name: _Moved(name) for name in _HOMES}
