"""The grammar of the command line. It imports nothing heavy, so help is instant."""

import argparse
import ast
from pathlib import Path
from typing import Any

import sklr

METHODS = sorted(set(sklr.__all__) - {"PatchGrouper"})
#: Each is a flag for the estimator's parameter of the same name.
HYPER_PARAMETERS = (
    *("lam", "alpha", "t", "p", "h", "wiener", "patch_size", "group_size", "stride"),
    *("search_radius", "n_passes", "delta", "gamma", "rho", "mu", "n_iter", "tol"),
    *("channels", "equal_weights", "weights", "lam_grid", "region_size", "freq_lam"),
    *("freq_patch_size", "freq_search_radius", "freq_h"),
)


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


def _add_denoiser(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the denoiser")
    choice = group.add_mutually_exclusive_group()
    choice.add_argument(
        "--method", type=method, help=f"{', '.join(METHODS)} (default: FastDtNFM)"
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
        help="FastDtNFM's trade of time for quality",
    )
    _add_noise(group)
    group = parser.add_argument_group(
        "hyper-parameters", "Each method takes those that its class has."
    )
    for name in HYPER_PARAMETERS:
        group.add_argument(
            f"--{name.replace('_', '-')}",
            type=value,
            metavar="X",
            default=argparse.SUPPRESS,
        )


def _add_kind(group: Any) -> None:
    kinds = "auto", "white", "varying", "correlated"
    group.add_argument("--noise", choices=kinds, help="force a kind of noise")


def _add_noise(group: Any) -> None:
    group.add_argument(
        "--sigma",
        type=levels,
        help="noise in the file's own units, as 25 or 30,10,50 (default: estimated)",
    )
    _add_kind(group)
    group.add_argument(
        "--noise-scale",
        type=float,
        metavar="X",
        help="multiply the noise level; above 1 smooths more",
    )
    group.add_argument(
        "-j",
        "--jobs",
        dest="n_jobs",
        type=int,
        metavar="N",
        help="threads (default: all cores)",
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


def build_parser() -> argparse.ArgumentParser:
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
        sub = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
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
        if output:
            sub.add_argument("-o", "--output", metavar="OUT", help=output, **how)
            sub.add_argument(
                "--overwrite", action="store_true", help="replace files that exist"
            )
        return sub

    _add_denoiser(
        command(
            "denoise",
            "Denoise image files.",
            "+",
            "a file for one input, or a folder",
            required=True,
        )
    )
    estimate = command("estimate", "Print the noise found in image files.", "+", None)
    _add_kind(estimate)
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
    _add_denoiser(tune)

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

    command(
        "demo",
        "Denoise a sample picture, and show before and after.",
        None,
        "the figure (default: sklr-demo.png)",
    )
    return parser
