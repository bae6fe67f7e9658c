"""Working arrays that spend little time on page faults."""

import math
import threading

import numpy as np

_ALIGNMENT = 64
_local = threading.local()


def scratch(name: str, *shape: int) -> np.ndarray:
    """Return an uninitialised float32 array that starts on a cache line.

    It is valid until this thread asks for the same name again. Fresh arrays
    would spend as long on page faults as some kernels do on arithmetic.
    """
    size = math.prod(shape)
    buffer = _local.__dict__.get(name)
    if buffer is None or buffer.size < size:
        raw = np.empty(size + _ALIGNMENT // 4, np.float32)
        buffer = _local.__dict__[name] = raw[-raw.ctypes.data % _ALIGNMENT // 4 :]
    return buffer[:size].reshape(shape)


def accumulator(*shape: int) -> np.ndarray:
    """Return float32 zeros to add to.

    `numpy.zeros` leaves its pages untouched. Adding would then fault on each twice, to
    read and to write, which takes three times as long as the sums.
    """
    return np.full(shape, 0, np.float32)
