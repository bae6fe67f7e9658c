"""Warnings that point at the user's own line."""

import inspect
import warnings

#: Our modules, and the wrapper that scikit-learn puts around ``transform``.
_INSIDE = "sklr.", "sklearn.utils._set_output."


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn from the first caller outside sklr, however deep the call has gone."""
    frame, level = inspect.currentframe(), 1
    while frame and f"{frame.f_globals.get('__name__')}.".startswith(_INSIDE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
