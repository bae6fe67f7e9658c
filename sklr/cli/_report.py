"""Errors and warnings, each as one line."""

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ._arguments import flag

#: What bad input raises. Anything else is a bug, and is named by its type.
FAILURES = (OSError, ValueError, TypeError, MemoryError, ImportError)
_subject: ContextVar[object] = ContextVar("subject", default=None)
_silenced: ContextVar[tuple[type, ...]] = ContextVar("silenced", default=())


def _say(kind: str, message: object, subject: object) -> None:
    text = " ".join(str(message).split())
    name = f"{subject}: " if subject and str(subject) not in text else ""
    print(f"sklr: {kind}: {name}{text}", file=sys.stderr)


def fail(error: BaseException, subject: object = None) -> int:
    """Print an error, naming the file that it is about, and return the exit status."""
    message: object = error if isinstance(error, FAILURES) else repr(error)
    if isinstance(error, MemoryError):
        message = "there is not enough memory."
    if isinstance(error, OSError) and error.strerror:
        where = str(error.filename or "")
        message = f"{where}: {error.strerror}" if where else error.strerror
    # An error about a parameter begins with its name, but what was typed is its flag.
    start = r"^([a-z_]+)(?= ==|=| must | has shape)"
    message = re.sub(start, lambda found: flag(found[1]), str(message))
    _say("error", message, subject)
    return 1


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Name a file in the warnings of this thread, and of those that it starts."""
    token = _subject.set(subject)
    try:
        yield
    finally:
        _subject.reset(token)


@contextmanager
def silencing(kind: type[Warning]) -> Iterator[None]:
    """Print no warning of a kind from this thread. Python's filters are for all."""
    token = _silenced.set((kind,))
    try:
        yield
    finally:
        _silenced.reset(token)


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Print warnings without their source line, each once for each file."""
    said = set()

    def show(message: object, *_: object, **__: object) -> None:
        key = str(message), _subject.get()
        if key not in said and not isinstance(message, _silenced.get()):
            said.add(key)
            _say("warning", *key)

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        yield
