"""The decorators that compile kernels, lazily and through a disk cache."""

import hashlib
import logging
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
from numba.core import event

from .cache import ForgivingCache
from .linking import HelperCompiler


def _vector_width() -> int:
    """Return how many float32 values fill a register of the target processor."""
    if forced := os.environ.get("SKLR_LANES"):
        if forced not in ("8", "16"):
            raise ValueError(f"SKLR_LANES must be 8 or 16, not {forced!r}.")
        return int(forced)
    features = numba.config.CPU_FEATURES  # type: ignore[attr-defined]
    if features is None:
        try:
            features = llvmlite.binding.get_host_cpu_features().flatten()
        except RuntimeError:
            return 8
    return 16 if "+avx512f" in features else 8


def _source_stamp() -> str:
    digest = hashlib.sha256(bytes([LANES]))
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:8]


LANES = _vector_width()
_STAMP = _source_stamp()
#: Kernels make no arrays: their callers bring the working space. So Numba need not
#: count references to arrays in the inner loops.
_OPTIONS: dict[str, Any] = dict(error_model="numpy", _nrt=False)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, releasing the GIL."""
    # Numba names cache files after the function and watches only its own file.
    # The stamp makes a change to any helper a cache miss.
    function.__qualname__ += f"_{_STAMP}"
    dispatcher: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError, OSError):  # there is no writable cache folder
        dispatcher._cache = ForgivingCache(function)  # noqa: SLF001
    return dispatcher


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return numba.njit(pipeline_class=HelperCompiler, **_OPTIONS)(function)


class _CompileNotice(event.Listener):
    """Explain the wait, once, when a kernel is not in the cache."""

    said = False

    def on_start(self, event: Any) -> None:
        module = event.data["dispatcher"].py_func.__module__ or ""
        if module.startswith(__package__) and not self.said:
            self.said = True
            logging.getLogger("sklr").warning(
                "sklr: compiling kernels for this processor. This takes some "
                "seconds, and later runs reuse them."
            )

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
