"""``sklr denoise``."""

import os
import sys
import time
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._core.atomic import check_free
from .._core.estimator import images_for, set_everywhere
from .._denoiser.base import Denoiser, noise_for
from ..io import write_image
from ..io._arrays import Array, denoised_pages, for_array, retyped
from ..io._convert import check_fits
from ..io._files import format_of_name, format_of_suffix
from ._denoiser import build
from ._paths import find_images, read, real
from ._report import fail, plain_warnings


def run(args: Namespace) -> int:
    estimator, output = build(args), Path(args.output)
    set_everywhere(estimator, "verbose", sys.stderr.isatty())
    one_file = len(args.inputs) == 1 and not args.inputs[0].is_dir()
    to_folder = output.is_dir() or args.output.endswith(("/", os.sep))
    if not to_folder and not one_file and format_of_suffix(output):
        raise ValueError(f"With several files, -o must be a folder, not {output}.")
    to_folder = to_folder or not (one_file and output.suffix)
    format = None if to_folder else format_of_name(output)

    jobs = list(find_images(args.inputs, skip=output))
    sources = {real(source) for source, _ in jobs}
    taken: dict[Path, Path] = {}
    status = 0
    for source, name in jobs:
        target = output / name if to_folder else output
        place = real(target)
        try:
            if real(taken.setdefault(place, source)) != real(source):
                raise ValueError(f"its result would replace that of {taken[place]}.")
            if place in sources and place != real(source):
                raise ValueError(f"its result would replace the input {target}.")
            with plain_warnings(source):
                line = _denoise_file(estimator, source, target, format, args)
            print(line, flush=True)
        except Exception as error:  # no file ends a batch
            status = fail(error, source)
    return status


def _denoise_file(
    estimator: Any, source: Path, target: Path, format: str | None, args: Namespace
) -> str:
    start, found = time.perf_counter(), []
    if format or target.is_file():
        check_free(target, args.overwrite)
    image = read(source, args)
    if args.dtype:
        image = replace(image, pages=tuple(retyped(p, args.dtype) for p in image.pages))
    format = format or image.format
    check_fits(image, format)

    def prepare(estimator: Any, array: Array) -> Any:
        """Find the noise once, both to print it and to use it."""
        estimator = for_array(estimator, array)
        images = images_for(estimator, array.values)
        noise = noise_for(estimator, images)
        blind = isinstance(estimator, Denoiser) and estimator.sigma is None
        if blind and images.single:
            estimator.set_params(sigma=noise)
        axes = "" if array.axes in ("YX", "YXC") else f"axes {array.axes}, "
        found.append(f"{axes}{args.model + ' model' if args.model else noise}")
        return estimator

    result = replace(image, pages=denoised_pages(image.pages, estimator, prepare))
    target.parent.mkdir(parents=True, exist_ok=True)
    write_image(target, result, format=format, overwrite=args.overwrite)
    several = f"{len(found)} pages, the first with " if len(found) > 1 else ""
    remarks = [several + "".join(found[:1]), image.pages[0]._note]
    if format == "JPEG" != image.format:
        remarks.append("JPEG is lossy")
    remarks.append(f"{time.perf_counter() - start:.1f} s")
    return f"{source} -> {target}: {'; '.join(filter(None, remarks))}"
