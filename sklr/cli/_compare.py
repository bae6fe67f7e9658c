"""``sklr compare``."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._arrays.images import Images, Reading, computed
from .._scores import SpreadScore
from .._tables import level_text, table_format, write_table
from ..io import ImageFile, write_image
from ..io._formats import format_of_name
from ..io._page import arrays_of
from ..model_selection._comparison import Comparison, Level, Score
from ..noise import estimate_noise
from ._denoiser import build
from ._figure import side_by_side
from ._paths import check_output, find_images, is_folder, read_images


class _Source(NamedTuple):
    """An input's name in the table, its file, and that of its clean version."""

    name: str
    path: Path
    clean: Path | None


def _sources(args: Namespace) -> list[_Source]:
    """In a folder, the clean files have the names of the noisy ones."""
    in_folder = args.clean and is_folder(args.clean)
    if args.clean and is_folder(args.inputs[0]) and not in_folder:
        raise ValueError(f"--clean must be a folder, as {args.inputs[0]} is one.")
    return [
        _Source(name.as_posix(), path, args.clean / name if in_folder else args.clean)
        for path, name in find_images(args.inputs, args.clean)
    ]


def _picture(file: ImageFile) -> np.ndarray:
    """Return the first page, or its middle plane, as (height, width, channels)."""
    array = next(arrays_of(file.pages[:1]))
    image = Images(array.values, Reading(axes=array.axes))[0].pixels
    return computed(image[len(image) // 2])


def _read(
    source: _Source, args: Namespace
) -> tuple[ImageFile, np.ndarray, np.ndarray | None]:
    """Return the file, its picture, and the clean picture or None."""
    file = read_images(source.path, args)
    picture = _picture(file)
    if source.clean is None:
        return file, picture, picture if args.add_noise else None
    clean = _picture(read_images(source.clean, args))
    if clean.shape != picture.shape:
        raise ValueError(
            f"{source.path} has the shape {picture.shape}, but {source.clean} has "
            f"{clean.shape}."
        )
    # As floats, so that the results are scored before they are rounded.
    return file, picture.astype(np.result_type(picture, np.float32)), clean


def _levels(args: Namespace, channels: int) -> list[float | list[float]] | None:
    """Read the levels. For one file, commas may also separate those of its channels."""
    if not args.add_noise:
        return None
    found: list[float | list[float]] = []
    for levels in args.add_noise:
        by_channel = 1 < len(levels) == channels and np.isscalar(levels[0])
        found += [levels] if by_channel and not is_folder(args.inputs[0]) else levels
    return found


def _check_outputs(args: Namespace, sources: list[_Source]) -> None:
    inputs = [path for source in sources for path in source[1:] if path]
    for path, check_suffix in (args.output, format_of_name), (args.table, table_format):
        if path:
            check_suffix(path)
            check_output(Path(path), inputs, args)
    if args.table and not (args.clean or args.add_noise):
        raise ValueError("--table needs scores, so give --clean or --add-noise.")
    if args.true_sigma and (args.sigma is not None or not args.add_noise):
        raise ValueError("--true-sigma needs --add-noise, and excludes --sigma.")


def _print_row(method: str, *numbers: float) -> None:
    """Print what was removed, the seconds, PSNR and SSIM. NaN is left blank."""
    cells = zip(numbers, (".3g", ".2f", ".2f", ".4f"), strict=True)
    texts = ("" if np.isnan(number) else format(number, form) for number, form in cells)
    print((f"{method:10}" + "".join(f"{t:>10}" for t in texts)).rstrip(), flush=True)


def _print_header(title: str, level: Level, scored: bool) -> None:
    print(title if level is None else f"{title}, with noise of {level_text(level)}")
    columns = ["removed", "seconds"] + (["PSNR", "SSIM"] if scored else [])
    print(f"{'method':10}" + "".join(f"{column:>10}" for column in columns))


def _print_score(score: Score, removed: float = np.nan) -> None:
    _print_row(score.method, removed, score.seconds, score.psnr, score.ssim)
    if isinstance(score, SpreadScore):
        _print_row("  spread", np.nan, np.nan, score.psnr_std, score.ssim_std)


def _run_methods(
    comparison: Comparison,
    name: str,
    level: Level,
    noisy: np.ndarray,
    clean: np.ndarray | None,
) -> dict[str, np.ndarray]:
    """Print the scores on one picture, and return its versions by caption."""

    def caption(method: str, psnr: float) -> str:
        return method if clean is None else f"{method}, {psnr:.2f} dB"

    _print_header(name, level, scored=clean is not None)
    psnr, ssim = comparison.quality(clean, noisy, clip=False)
    _print_row("noisy", 0, np.nan, psnr, ssim)
    versions = {} if clean is None else {"clean": clean}
    versions[caption("noisy", psnr)] = noisy
    for method in comparison.denoisers:
        result, score = comparison.run(method, name, level, noisy, clean)
        _print_score(score, np.sqrt(np.mean((result.astype(float) - noisy) ** 2)))
        versions[caption(method, score.psnr)] = result
    return versions


def run(args: Namespace) -> int:
    sources = _sources(args)
    _check_outputs(args, sources)
    methods = {
        name: build(args, name).set_params(channel_axis=-1, verbose=sys.stderr.isatty())
        for name in args.methods
    }
    # All are read once first, so that a bad file cannot end a long run half-way.
    channels = [_read(source, args)[1].shape[2] for source in sources]
    levels = _levels(args, channels[0])
    comparison = Comparison(
        methods, levels, not args.true_sigma, None, Reading(-1), args.draws
    )
    figure = None
    for number, source in enumerate(sources, 1):
        file, picture, clean = _read(source, args)
        if len(file.pages) > 1:
            print(f"Comparing on the first of {len(file.pages)} pages.")
        for level, noisy in comparison.inputs(picture, number, "add_noise"):
            found = estimate_noise(noisy, kind=args.noise or "auto", channel_axis=-1)
            versions = _run_methods(comparison, source.name, level, noisy, clean)
            print(f"Found: {found}\n")
            if args.output and figure is None:
                figure = side_by_side(file.pages[0], versions)
    rows = comparison.rows()
    for score in rows if len(sources) * args.draws > 1 else ():
        if score.image is None:
            if score.method == args.methods[0]:
                draws = f", over {args.draws} draws" * (args.draws > 1)
                title = f"Mean of {len(sources)} image{'s' * (len(sources) > 1)}{draws}"
                _print_header(title, score.noise, scored=clean is not None)
            _print_score(score)
    if args.table:
        write_table(rows, args.table, overwrite=args.overwrite)
        print(f"Wrote {args.table}")
    if figure is not None:
        write_image(args.output, figure, overwrite=args.overwrite)
        print(f"Wrote {args.output}")
    return 0
