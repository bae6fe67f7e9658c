"""``sklr methods``. The flags and their meanings come from the classes themselves."""

import inspect
import re
import textwrap
from argparse import Namespace
from dataclasses import fields

import sklr

from .._denoiser.base import Denoiser
from ._arguments import METHODS, flag


def _parameters_of(method: str) -> list[str]:
    shared = {field.name for field in fields(Denoiser)} | {"grouper"}
    return [f.name for f in fields(getattr(sklr, method)) if f.name not in shared]


def hyper_parameters() -> list[str]:
    """Return the parameters of all methods, bar those with a flag in the help."""
    names = {name for method in METHODS for name in _parameters_of(method)}
    return sorted(names - {"effort", "chroma_scale", "grain"})


def _describe(method: str) -> None:
    kind = getattr(sklr, method)
    doc, defaults = inspect.getdoc(kind) or "", kind().get_params()
    print(f"{method}: {doc.partition(chr(10))[0]}\n")
    for names, text in re.findall(r"^([\w, ]+) : .*\n((?: +.*\n?)+)", doc, re.M):
        named = [name for name in names.split(", ") if name in _parameters_of(method)]
        for name in named:
            default = "automatic" if defaults[name] is None else defaults[name]
            print(f"  {flag(name)} (default: {default})")
        if named:
            text = " ".join(text.replace("`", "").split())
            print(textwrap.indent(textwrap.fill(text, 72), " " * 6))


def run(args: Namespace) -> int:
    if args.name:
        _describe(args.name)
        return 0
    for method in METHODS:
        summary = (inspect.getdoc(getattr(sklr, method)) or "").partition("\n")[0]
        print(f"{method:10} {summary.replace('`', '')}")
        flags, margin = " ".join(map(flag, _parameters_of(method))), " " * 11
        print(textwrap.indent(textwrap.fill(flags, 68, break_on_hyphens=False), margin))
    print("\nsklr methods NAME gives the meanings and defaults of a method's flags.")
    return 0
