"""Modules that released pickles name, and that have since moved."""

from importlib import import_module
from types import ModuleType
from typing import Any, NamedTuple

#: For each old module, where its classes now are.
_WRAPPERS = "bayer", "photon", "rician", "speckle"
_HOMES = {f"sklr.noise._{name}": "sklr.noise" for name in _WRAPPERS}
_HOMES |= {"sklr.noise._estimate.photon": "sklr.noise"}
_HOMES |= {"sklr._images": __name__, "sklr._parameters": "sklr._core.parameters"}


class Layout(NamedTuple):
    """The axes of a `PatchGrouper` that the first release fitted."""

    batched: bool
    axis: int | None


class _Moved(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # tools look for such names in every module
            raise AttributeError(name)
        return getattr(import_module(_HOMES[self.__name__]), name)


MOVED = {name: _Moved(name) for name in _HOMES}
