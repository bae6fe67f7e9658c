"""Warnings that point at the user's own line."""

import inspect
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

#: Our modules, and the wrapper that scikit-learn puts around ``transform``.
_INSIDE = "sklr.", "sklearn.utils._set_output."
#: The filters of warnings are the whole process's, so threads take turns to change
#: them.
_FILTERS = threading.RLock()


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn from the first caller outside sklr, however deep the call has gone."""
    frame, level = inspect.currentframe(), 1
    while frame and f"{frame.f_globals.get('__name__')}.".startswith(_INSIDE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def ignoring(package: str) -> Iterator[None]:
    """Hide the warnings of another package."""
    with _FILTERS, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=package)
        yield
