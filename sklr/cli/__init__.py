"""The ``sklr`` command. Heavy imports wait until a subcommand runs."""

import signal
import sys
import threading
from collections.abc import Sequence
from importlib import import_module

from ._arguments import parse
from ._report import FAILURES, fail, plain_warnings

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return the exit status."""
    args = parse(argv)
    in_charge = argv is None and threading.current_thread() is threading.main_thread()
    if in_charge:  # so that a kill, like Ctrl-C, removes a half-written file
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        with plain_warnings():
            return import_module(f"._{args.command}", __name__).run(args)
    except FAILURES as error:
        return fail(error)
    except KeyboardInterrupt:
        print("sklr: interrupted", file=sys.stderr)
        return 130
