"""Modules that released pickles name, and that have since moved."""

from importlib import import_module
from types import ModuleType
from typing import Any, NamedTuple


class Layout(NamedTuple):
    """The axes of a `PatchGrouper` that the first release fitted."""

    batched: bool
    axis: int | None


class _Moved(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name == "Range":  # in a search space
            return import_module("sklr._core.parameters").Range
        if name == "Layout":
            return Layout
        raise AttributeError(name)


MOVED = {name: _Moved(name) for name in ("sklr._images", "sklr._parameters")}
