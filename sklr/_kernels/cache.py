"""Numba's disk cache, made so that no fault of the disk costs more than a compile."""

import pickle
import zlib
from contextlib import suppress
from typing import Any

from numba.core import caching, serialize


class _Checked(caching.CompileResultCacheImpl):
    """Stores a checksum, as damaged machine code would load and then crash."""

    def reduce(self, result: Any) -> tuple[int, bytes]:
        data = serialize.dumps(super().reduce(result))
        return zlib.crc32(data), data

    def rebuild(self, context: Any, stored: tuple[int, bytes]) -> Any:
        if zlib.crc32(stored[1]) != stored[0]:
            raise ValueError("The cached kernel is damaged.")
        return super().rebuild(context, pickle.loads(stored[1]))


class ForgivingCache(caching.FunctionCache):
    """Takes a file that cannot be read as absent, and saves only if it can."""

    _impl_class = _Checked

    def load_overload(self, *args: Any) -> Any:
        try:
            return super().load_overload(*args)
        except Exception:  # unpickling raises many kinds
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *args: Any) -> None:
        with suppress(Exception):
            super().save_overload(*args)
