"""The grammar of the command line. It imports nothing heavy, so help is instant."""

import argparse
import ast
import re
from collections.abc import Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import sklr

METHODS = sorted(set(sklr.__all__) - {"LowRankDenoiser", "PatchGrouper"})
#: The keywords of ``add_argument``.
Flag = dict[str, Any]


def value(text: str) -> object:
    """Read a number, a list of numbers with commas, a truth value, None or a word."""
    words = {"true": True, "false": False, "none": None}
    try:
        return words[text.lower()] if text.lower() in words else ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def _numbers(text: str, separator: str) -> float | list[float]:
    try:
        numbers = [float(part) for part in text.split(separator)]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a noise level") from None
    return numbers[0] if len(numbers) == 1 else numbers


def levels(text: str) -> float | list[float]:
    """Read one noise level, or several with commas between them."""
    return _numbers(text, ",")


def several_levels(text: str) -> list[float | list[float]]:
    """Read levels with commas between them. One with slashes is by channel."""
    return [_numbers(part, "/") for part in text.split(",")]


def _region(text: str) -> tuple[slice, slice]:
    """Read ``Y0:Y1,X0:X1``."""
    if found := re.fullmatch(r"(\d+):(\d+),(\d+):(\d+)", text.replace(" ", "")):
        top, bottom, left, right = map(int, found.groups())
        if top < bottom and left < right:
            return slice(top, bottom), slice(left, right)
    raise argparse.ArgumentTypeError(
        f"{text!r} is not a range of rows and one of columns, such as 0:64,100:200"
    )


def _numbers_or_file(text: str) -> float | list[float] | Path:
    try:
        return levels(text)
    except argparse.ArgumentTypeError:
        return Path(text)


def method(text: str) -> str:
    """Read a method's name, in any case."""
    names = {name.lower(): name for name in METHODS}
    if name := names.get(text.lower().replace("-", "").strip()):
        return name
    raise argparse.ArgumentTypeError(f"{text!r} is not one of {', '.join(METHODS)}")


def flag(name: str) -> str:
    """Return the flag for a parameter."""
    renamed = {"n_jobs": "jobs", "n_trials": "trials", "add_sigma": "add_noise"}
    return "--" + renamed.get(name, name).replace("_", "-")


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _image_numbers(text: str) -> list[int]:
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        message = f"{text!r} is not a list of numbers, such as 2,8"
        raise argparse.ArgumentTypeError(message) from None


def _methods(text: str) -> list[str]:
    return [method(name) for name in _names(text)]


def _takes(metavar: str, kind: object, text: str, **more: object) -> Flag:
    """Describe a flag whose value has a type, or is one of a tuple of choices."""
    how = "choices" if isinstance(kind, tuple) else "type"
    return {"metavar": metavar, how: kind, "help": text, **more}


def _switch(text: str) -> Flag:
    return {"action": "store_true", "help": text}


_KINDS = "auto", "white", "varying", "correlated"
EFFORTS = "draft", "fast", "default", "best"
SENSORS = "photon", "rician", "speckle", "bayer"
_FLOATS = "float32", "float64"
_COMPARED = "FastDtNFM,DtNFM,LSFNLTV"
#: Every flag. A name with a slash has a short form too.
_FLAGS = {
    "--max-pixels": _takes(
        "N", float, "refuse larger files (default: 5e8)", default=5e8
    ),
    "--hdu": _takes(
        "NAME", _names, "which images of a FITS or Zarr, as in SCI,3", action="extend"
    ),
    "--overwrite": _switch("replace files that exist"),
    "--no-backup": _switch("keep no NAME_original of a replaced input")
    | {"dest": "backup", "action": "store_false"},
    "--dtype": _takes("TYPE", _FLOATS, "write float32 or float64, and do not round"),
    "--method": _takes("NAME", method, "the denoiser (default: FastDtNFM)"),
    "--settings": _takes("FILE", Path, "a file from sklr tune; flags override it"),
    "--effort": _takes("HOW", EFFORTS, "draft, fast, default or best; later is slower"),
    "--sigma": _takes(
        "X", levels, "the noise level in the file's units, as 25 or 30,10,50"
    ),
    "--noise": _takes(
        "KIND", _KINDS, "treat the noise as white, varying or correlated"
    ),
    "--noise-from": _takes("FILE", Path, "measure the noise in this dark frame"),
    "--noise-region": _takes(
        "BOX", _region, "measure it in an empty area, Y0:Y1,X0:X1"
    ),
    "--psf": _takes(
        "PSF", _numbers_or_file, "an image, or a Gaussian's width in pixels, as 3,1,1"
    ),
    "--gamma": _takes(
        "X", value, "how light is encoded: 1, 2.2 or srgb (default: the file's)"
    ),
    "--boundary": _takes(
        "HOW", ("unknown", "wrap"), "wrap if the blur was simulated by FFT"
    ),
    "-j/--jobs": _takes("N", int, "threads (default: all cores)", dest="n_jobs"),
    "--noise-scale": _takes(
        "X", float, "the strength; above 1 smooths more (default: 1)"
    ),
    "--chroma-scale": _takes(
        "X", float, "a further factor for colour noise (default: 1)"
    ),
    "--grain": _takes("X", float, "the share of the removed luma to put back, 0 to 1"),
    "--axes": _takes("AXES", str, "a stack's axes, as ZYX (default: the file's)"),
    "--model": _takes(
        "SENSOR", SENSORS, "the noise model: photon, rician, speckle or bayer"
    ),
    "--hot-pixels": _switch("repair hot and dead pixels first"),
    "--stripes": _switch("remove row and column stripes first"),
    "--scheduler": _takes("ADDRESS", str, "denoise Zarr on this Dask cluster"),
    "--mask": _takes("FILE", Path, "denoise only where this image is not zero"),
    "--map": _takes("FILE", Path, "write the noise level at each pixel, as floats"),
    "--codec": _takes("NAME", str, "the video codec, as h264 (default: the input's)"),
    "--crf": _takes("N", float, "the video encoder's quality; lower is better"),
    "--plot": _takes("FILE", Path, "draw what was found, as PNG, PDF or SVG"),
    "--clean": _takes("PATH", Path, "the clean version of the input, to score against"),
    "--add-noise": _takes(
        "SIGMA", several_levels, "the input is clean: add this noise", action="append"
    ),
    "--true-sigma": _switch("give the methods the level that was added"),
    "--draws": _takes(
        "N", int, "draw the noise N times, and show the spread (default: 1)", default=1
    ),
    "--table": _takes("FILE", Path, "write the scores as .csv, .md or .tex"),
    "--images": _takes(
        "N,N", _image_numbers, "only these images, by the paper's numbers, as in 2,8"
    ),
    "--trials": _takes("N", int, "how many settings to try (default: 30)", default=30),
    "--seed": _takes("SEED", int, "seeds the search (default: 0)", default=0),
    "--storage": _takes("URL", str, "keep and resume trials: sqlite:///trials.db"),
    "--methods": _takes(
        "A,B", _methods, f"which to run (default: {_COMPARED})", default=_COMPARED
    ),
}
#: Sets of flags. Those that a bar joins exclude each other.
_READING = "--max-pixels --hdu --overwrite"
_NOISE = "--sigma --noise -j/--jobs --noise-scale"
_MEASURED = "--noise-from --noise-region"
_SENSOR = "--model --hot-pixels --stripes"
_DENOISER = (
    f"--method|--settings --effort {_NOISE} --chroma-scale --grain --axes {_SENSOR}"
)
_EPILOG = "Each hyper-parameter is a flag too, as in --lam 0.9. See sklr methods."


def _add_command(
    commands: "argparse._SubParsersAction[argparse.ArgumentParser]",
    name: str,
    text: str,
    usage: str,
    flags: str,
) -> argparse.ArgumentParser:
    """Add a command. Its ``usage`` may have IN or IN..., which are then its inputs."""
    parser = commands.add_parser(
        name,
        help=text,
        description=None if usage.startswith("IN...") else text,
        allow_abbrev=False,
        usage=f"%(prog)s [options] {usage}",
        formatter_class=partial(argparse.HelpFormatter, max_help_position=28),
        add_help=False,
    )
    parser.add_argument("-h", "--help", action="help", help=argparse.SUPPRESS)
    if usage.startswith("IN"):
        count: int | str = "+" if "..." in usage else 1
        what = "an image file or folder" if count == 1 else argparse.SUPPRESS
        parser.add_argument("inputs", nargs=count, **_takes("IN", Path, what))
    for rivals in flags.split():
        group = parser.add_mutually_exclusive_group() if "|" in rivals else parser
        for names in rivals.split("|"):
            group.add_argument(*names.split("/"), **_FLAGS[names])
    return parser


def build_parser(hyper_parameters: Sequence[str] = ()) -> argparse.ArgumentParser:
    text = "Denoise images, with no training and no need to know the noise."
    parser = argparse.ArgumentParser(prog="sklr", description=text)
    version = f"sklr {sklr.__version__}"
    parser.add_argument("--version", action="version", version=version)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    command, scored = partial(_add_command, commands), f"{_READING} --clean|--add-noise"

    text = "Denoise image and video files, or folders of them."
    flags = (
        f"{_READING} --no-backup --dtype {_DENOISER} {_MEASURED} --mask --codec --crf "
        "--scheduler"
    )
    denoise = command("denoise", text, "IN... -o OUT", flags)
    text = "Undo a known blur in image files."
    flags = (
        f"--psf --gamma --boundary {_READING} --no-backup --dtype --method|--settings "
        f"--effort {_NOISE} {_MEASURED} --axes --scheduler"
    )
    deblur = command("deblur", text, "IN... -o OUT --psf PSF", flags)
    deblur.set_defaults(mask=None, model=None)
    text = "Print the noise found in image files."
    flags = f"{_READING} --noise {_MEASURED} --axes --plot --map"
    command("estimate", text, "IN...", flags)
    text = "Tell whether a denoiser has removed more than noise."
    check = command(
        "check", text, "NOISY DENOISED", f"{_READING} --sigma {_MEASURED} --axes --plot"
    )
    check.add_argument("noisy", **_takes("NOISY", Path, "the input"))
    check.add_argument("denoised", **_takes("DENOISED", Path, "any tool's result"))
    text = "Search for the best settings, and save them."
    flags = f"{scored} --trials --seed --storage {_DENOISER}"
    tune = command("tune", text, "IN... -o OUT", flags)
    text = "Compare methods on a picture or a folder, by PSNR, SSIM and time."
    flags = f"{scored} --true-sigma --draws --table --methods {_NOISE}"
    compare = command("compare", text, "IN", flags)
    text = "Rerun a paper's table under its own protocol, or list the tables."
    flags = "--images --table --overwrite -j/--jobs"
    reproduce = command("reproduce", text, "[NAME DATA]", flags)
    reproduce.add_argument(
        "name", nargs="?", **_takes("NAME", str, "the experiment, as dtnfm-table3")
    )
    reproduce.add_argument(
        "data", nargs="?", **_takes("DATA", Path, "the folder that holds the data sets")
    )
    view = command("view", "Open a file in napari, with a live preview.", "FILE", "")
    view.add_argument("file", **_takes("FILE", Path, "any file that napari can open"))
    methods = command("methods", "List the methods, or one's flags.", "[NAME]", "")
    methods.add_argument("name", nargs="?", type=method, metavar="NAME")
    text = "Denoise a sample picture, and show before and after."
    demo = command("demo", text, "", "--overwrite")

    for subparser, required, text in (
        (denoise, True, "a file for one input, or a folder"),
        (deblur, True, "a file for one input, or a folder"),
        (tune, True, "the JSON file to write"),
        (compare, False, "a figure of the first picture, with enlarged crops"),
        (demo, False, "the figure (default: sklr-demo.png)"),
    ):
        subparser.add_argument(
            "-o", "--output", metavar="OUT", required=required, help=text
        )
    denoise.epilog = _EPILOG
    tune.epilog = (
        "--add-noise 10,25,50 tunes for each level, and 30/10/50 gives each channel "
        f"its own. {_EPILOG}"
    )
    compare.epilog = (
        "--add-noise 10,25,50 tries each level in turn, and 30/10/50 gives each "
        "channel its own. For a single colour file, three levels with commas are also "
        "taken by channel, so repeat --add-noise to try them in turn."
    )
    hidden: Flag = dict(default=argparse.SUPPRESS, help=argparse.SUPPRESS)
    for subparser, name in product((denoise, tune), hyper_parameters):
        subparser.add_argument(flag(name), type=value, **hidden)
    return parser
