"""The ``sklr`` command. Heavy imports wait until a subcommand runs."""

import argparse
import signal
import sys
import threading
from collections.abc import Sequence
from importlib import import_module

from ._arguments import build_parser
from ._report import FAILURES, fail, plain_warnings

__all__ = ["main"]


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Parse a command line. The methods load only if it has flags of theirs."""
    args, unknown = build_parser().parse_known_args(argv)
    if unknown:
        from ._methods import hyper_parameters

        return build_parser(hyper_parameters()).parse_args(argv)
    return args


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return the exit status."""
    args = _parse(argv)
    in_charge = argv is None and threading.current_thread() is threading.main_thread()
    if in_charge:  # so that a kill, like Ctrl-C, removes a half-written file
        for name in "SIGTERM", "SIGHUP":
            number = getattr(signal, name, None)  # Windows has no SIGHUP
            if number and signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                signal.signal(number, signal.default_int_handler)
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        with plain_warnings():
            return import_module(f"._{args.command}", __name__).run(args)
    except FAILURES as error:
        return fail(error)
    except KeyboardInterrupt:
        print("sklr: interrupted", file=sys.stderr)
        return 130
