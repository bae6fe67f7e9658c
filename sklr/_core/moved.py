"""Modules that released pickles name, and that have since moved."""

from importlib import import_module
from types import ModuleType
from typing import Any


class _Moved(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(import_module(self.__name__.replace("._", "._core.")), name)


#: They held the layout of a fitted `PatchGrouper`, and the ranges of a search space.
MOVED = {name: _Moved(name) for name in ("sklr._images", "sklr._parameters")}
