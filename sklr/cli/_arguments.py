"""The grammar of the command line. It imports nothing heavy, so help is instant."""

import argparse
import ast
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import sklr

METHODS = sorted(set(sklr.__all__) - {"PatchGrouper"})


def value(text: str) -> Any:
    """Read a number, a list of numbers with commas, a truth value, None or a word."""
    words = {"true": True, "false": False, "none": None}
    try:
        return words[text.lower()] if text.lower() in words else ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def levels(text: str) -> float | list[float]:
    """Read one noise level, or several with commas between them."""
    numbers = [float(part) for part in text.split(",")]
    return numbers[0] if len(numbers) == 1 else numbers


def method(text: str) -> str:
    """Read a method's name, in any case."""
    names = {name.lower(): name for name in METHODS}
    if name := names.get(text.lower().replace("-", "").strip()):
        return name
    raise argparse.ArgumentTypeError(f"{text!r} is not one of {', '.join(METHODS)}")


def flag(name: str) -> str:
    """Return the flag for a parameter."""
    return "--" + name.replace("_", "-")


def _add_denoiser(
    parser: argparse.ArgumentParser, hyper_parameters: Sequence[str]
) -> None:
    group = parser
    choice = group.add_mutually_exclusive_group()
    choice.add_argument(
        "--method", type=method, metavar="NAME", help="(default: FastDtNFM)"
    )
    choice.add_argument(
        "--settings",
        type=Path,
        metavar="FILE",
        help="a file from sklr tune; flags override it",
    )
    group.add_argument(
        "--effort",
        choices=("fast", "default", "best"),
        metavar="HOW",
        help="fast, default or best",
    )
    _add_noise(group)
    group.add_argument(
        "--chroma-scale", type=float, metavar="X", help="the same, for colour alone"
    )
    _add_axes(group)
    group.add_argument(
        "--model",
        choices=("photon", "rician", "speckle", "bayer"),
        metavar="SENSOR",
        help="photon, rician, speckle or bayer",
    )
    group.add_argument("--hot-pixels", action="store_true", help="mend these first")
    group.add_argument("--stripes", action="store_true", help="remove these first")
    parser.epilog = (
        "Each hyper-parameter is a flag too, as in --lam 0.9. See sklr methods."
    )
    for name in hyper_parameters:
        hidden: dict[str, Any] = dict(default=argparse.SUPPRESS, help=argparse.SUPPRESS)
        parser.add_argument(flag(name), type=value, **hidden)


def _add_axes(group: Any) -> None:
    group.add_argument(
        "--axes", help="of a stack, as ZYX or TYXC (default: the file's)"
    )


def _add_kind(group: Any) -> None:
    kinds = "auto", "white", "varying", "correlated"
    group.add_argument(
        "--noise",
        choices=kinds,
        metavar="KIND",
        help="force white, varying or correlated",
    )


def _add_noise(group: Any) -> None:
    group.add_argument(
        "--sigma",
        type=levels,
        metavar="X",
        help="noise in the file's units, as 25 or 30,10,50",
    )
    _add_kind(group)
    group.add_argument(
        "-j",
        "--jobs",
        dest="n_jobs",
        type=int,
        metavar="N",
        help="threads (default: all cores)",
    )
    group.add_argument(
        "--noise-scale",
        type=float,
        metavar="X",
        help="multiply the noise; above 1 smooths more",
    )


def _add_reference(parser: argparse.ArgumentParser, several: str) -> None:
    group = parser.add_mutually_exclusive_group()
    group.add_argument(
        "--clean",
        type=Path,
        metavar="PATH",
        help="the clean version of the input, to score against",
    )
    group.add_argument(
        "--add-noise",
        type=levels,
        metavar="SIGMA",
        help=f"the input is clean: add this noise; {several}",
    )


def build_parser(hyper_parameters: Sequence[str] = ()) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sklr",
        description="Denoise images, with no training and no need to know the noise.",
    )
    parser.add_argument(
        "--version", action="version", version=f"sklr {sklr.__version__}"
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(
        name: str, text: str, inputs: Any, output: str | None, **how: Any
    ) -> Any:
        sub = commands.add_parser(
            name,
            help=text,
            description=text,
            allow_abbrev=False,
            usage="%(prog)s [options]"
            + " IN" * bool(inputs)
            + "..." * (inputs == "+")
            + " -o OUT" * bool(how),
            formatter_class=partial(argparse.HelpFormatter, max_help_position=28),
        )
        if inputs:
            what = "image files or folders" if inputs == "+" else "an image file"
            sub.add_argument("inputs", nargs=inputs, type=Path, metavar="IN", help=what)
            sub.add_argument(
                "--max-pixels",
                type=float,
                default=5e8,
                metavar="N",
                help="refuse larger files (default: 5e8)",
            )
            sub.add_argument(
                "--hdu",
                action="extend",
                type=lambda text: [name.strip() for name in text.split(",")],
                metavar="NAME",
                help="FITS images, as SCI or 1,3 (default: the science images)",
            )
        if output:
            sub.add_argument("-o", "--output", metavar="OUT", help=output, **how)
            sub.add_argument(
                "--overwrite", action="store_true", help="replace files that exist"
            )
        return sub

    denoise = command(
        "denoise",
        "Denoise image files.",
        "+",
        "a file for one input, or a folder",
        required=True,
    )
    denoise.add_argument(
        "--dtype",
        choices=("float32", "float64"),
        metavar="TYPE",
        help="write float32 or float64, and do not round",
    )
    _add_denoiser(denoise, hyper_parameters)
    estimate = command("estimate", "Print the noise found in image files.", "+", None)
    _add_kind(estimate)
    _add_axes(estimate)
    estimate.add_argument(
        "--plot",
        type=Path,
        metavar="FILE",
        help="draw the level against brightness, the spectrum and the map",
    )
    estimate.add_argument(
        "--overwrite", action="store_true", help="replace that file if it exists"
    )

    tune = command(
        "tune",
        "Search for the best settings, and save them.",
        "+",
        "the JSON file to write",
        required=True,
    )
    _add_reference(tune, "with 10,25,50, tune for each of those levels")
    tune.add_argument(
        "--trials", type=int, default=30, metavar="N", help="(default: 30)"
    )
    tune.add_argument("--seed", type=int, default=0, help="(default: 0)")
    tune.add_argument(
        "--storage",
        metavar="URL",
        help="keep and resume trials, as in sqlite:///trials.db",
    )
    _add_denoiser(tune, hyper_parameters)

    compare = command(
        "compare", "Compare methods on one picture.", 1, "a figure with enlarged crops"
    )
    _add_reference(compare, "30,10,50 is by channel")
    compare.add_argument(
        "--methods",
        type=lambda text: [method(name) for name in text.split(",")],
        default=["FastDtNFM", "DtNFM", "LSFNLTV"],
        metavar="A,B",
        help="(default: FastDtNFM,DtNFM,LSFNLTV)",
    )
    _add_noise(compare)

    methods = command("methods", "List the methods, or one's flags.", None, None)
    methods.add_argument("name", nargs="?", type=method, metavar="NAME")

    command(
        "demo",
        "Denoise a sample picture, and show before and after.",
        None,
        "the figure (default: sklr-demo.png)",
    )
    return parser


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Parse a command line. The methods load only if it has flags of theirs."""
    args, unknown = build_parser().parse_known_args(argv)
    if unknown:
        from ._methods import hyper_parameters

        return build_parser(hyper_parameters()).parse_args(argv)
    return args
