"""``sklr denoise``."""

import os
import sys
import time
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import clone

from .._core.atomic import check_free
from .._core.estimator import set_everywhere
from .._core.images import Images, Reading
from .._denoiser.base import Denoiser, noise_for
from ..io import Page, read_image, write_image
from ..io._convert import check_fits
from ..io._files import SUFFIXES, format_of_name
from ..noise import estimate_noise
from ._denoiser import build
from ._paths import find_images
from ._report import FAILURES, fail, plain_warnings


def run(args: Namespace) -> int:
    estimator, output = build(args), Path(args.output)
    set_everywhere(estimator, "verbose", sys.stderr.isatty())
    one_file = len(args.inputs) == 1 and not args.inputs[0].is_dir()
    to_folder = output.is_dir() or args.output.endswith(("/", os.sep))
    if not to_folder and not one_file and output.suffix.lower() in SUFFIXES:
        raise ValueError(f"With several files, -o must be a folder, not {output}.")
    to_folder = to_folder or not (one_file and output.suffix)
    format = None if to_folder else format_of_name(output)

    jobs = list(find_images(args.inputs, skip=output))
    sources = {source.resolve() for source, _ in jobs}
    taken: dict[Path, Path] = {}
    status = 0
    for source, name in jobs:
        target = output / name if to_folder else output
        place = target.resolve()
        try:
            if taken.setdefault(place, source).resolve() != source.resolve():
                raise ValueError(f"its result would replace that of {taken[place]}.")
            if place in sources and place != source.resolve():
                raise ValueError(f"its result would replace the input {target}.")
            with plain_warnings(source):
                line = _denoise_file(estimator, source, target, format, args)
            print(line, flush=True)
        except FAILURES as error:
            status = fail(error, source)
    return status


def _denoise_file(
    estimator: Any, source: Path, target: Path, format: str | None, args: Namespace
) -> str:
    start = time.perf_counter()
    if format or target.exists():
        check_free(target, args.overwrite)
    image = read_image(source, max_pixels=args.max_pixels)
    format = format or image.format
    check_fits(image, format)
    target.parent.mkdir(parents=True, exist_ok=True)
    done = [_denoise_page(estimator, page) for page in image.pages]
    result = replace(image, pages=tuple(page for page, _ in done))
    write_image(target, result, format=format, overwrite=args.overwrite)
    found = done[0][1]
    if len(done) > 1:
        found = f"{len(done)} pages, the first with {found}"
    return f"{source} -> {target}: {found}; {time.perf_counter() - start:.1f} s"


def _denoise_page(estimator: Any, page: Page) -> tuple[Page, Any]:
    """Return the denoised page, and the noise found or given."""
    pixels = np.atleast_3d(page.pixels)
    if not isinstance(estimator, Denoiser):
        return page.denoised(estimator), estimate_noise(pixels, channel_axis=-1)
    noise = noise_for(estimator, Images(pixels, Reading(-1)))
    if estimator.sigma is None:
        estimator = clone(estimator).set_params(sigma=noise)
    return page.denoised(estimator), noise
