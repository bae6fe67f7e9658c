"""``sklr denoise``."""

import os
import sys
import time
from argparse import Namespace
from collections.abc import Hashable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from .._core.atomic import check_free, identity
from .._core.estimator import images_for, reading_of, set_everywhere
from .._core.extras import import_extra
from .._denoiser.base import Denoiser, noise_for
from ..io import write_image
from ..io._arrays import Array, for_array, retyped, transformed
from ..io._convert import check_fits
from ..io._formats import FORMATS, format_of_name, format_of_suffix
from ..io._zarr import is_store
from ._denoiser import build
from ._mask import read_mask, within
from ._paths import find_images, is_folder, read
from ._report import fail, plain_warnings


def _is_to_folder(args: Namespace) -> bool:
    """Tell whether the output is a folder for the results, and not the result."""
    output = Path(args.output)
    one_file = len(args.inputs) == 1 and not is_folder(args.inputs[0])
    if one_file and (is_store(output) or format_of_suffix(output) == "ZARR"):
        return False
    if output.is_dir() or args.output.endswith(("/", os.sep)):
        return True
    if not one_file and format_of_suffix(output):
        raise ValueError(f"With several files, -o must be a folder, not {output}.")
    return not (one_file and output.suffix)


def _dask_setting(args: Namespace, has_stores: bool) -> AbstractContextManager[Any]:
    """Return a context in which Dask works where the flags say."""
    if args.scheduler and not has_stores:
        raise ValueError("--scheduler is for Zarr stores, and no input is one.")
    if args.scheduler:
        return import_extra("distributed", "zarr", "Zarr").Client(args.scheduler)
    if has_stores and args.n_jobs:  # those threads then share one chunk at a time
        return import_extra("dask", "zarr", "Zarr").config.set(num_workers=1)
    return nullcontext()


def run(args: Namespace) -> int:
    estimator, output, to_folder = build(args), Path(args.output), _is_to_folder(args)
    set_everywhere(estimator, "verbose", sys.stderr.isatty())
    format = None if to_folder else format_of_name(output)
    jobs = list(find_images(args.inputs, skip=output))
    mask, status = read_mask(args), 0
    sources = {identity(source) for source, _ in jobs} | {
        args.mask and identity(args.mask)
    }
    written: dict[Hashable, Path] = {}
    with _dask_setting(args, any(is_store(source) for source, _ in jobs)):
        for source, name in jobs:
            target = output / name if to_folder else output
            place = identity(target)
            try:
                if identity(written.get(place, source)) != identity(source):
                    raise ValueError(
                        f"its result would replace that of {written[place]}."
                    )
                if place in sources and place != identity(source):
                    raise ValueError(f"its result would replace the input {target}.")
                with plain_warnings(source):
                    line = _denoise_file(estimator, mask, source, target, format, args)
                written[identity(target)] = source
                print(line, flush=True)
            except Exception as error:  # no file ends a batch
                status = fail(error, source)
    return status


def _denoise_file(
    estimator: Any,
    mask: Array | None,
    source: Path,
    target: Path,
    format: str | None,
    args: Namespace,
) -> str:
    start, found = time.perf_counter(), []
    if format or target.is_file() or is_store(target):
        check_free(target, args.overwrite, is_store)
    image = read(source, args)
    if args.dtype:
        image = replace(image, pages=tuple(retyped(p, args.dtype) for p in image.pages))
    format = format or image.format
    check_fits(image, format)

    def denoise(array: Array) -> Any:
        own = for_array(estimator, array)
        axes = "" if array.axes in ("YX", "YXC") else f"axes {array.axes}, "
        if model := args.model or (array.mosaic and "bayer"):
            found.append(f"{axes}{model} model")
        else:  # find the noise once, both to print it and to use it
            images = images_for(own, array.values)
            noise = noise_for(own, images)
            if isinstance(own, Denoiser) and own.sigma is None and images.single:
                own.set_params(sigma=noise)
            found.append(f"{axes}{noise}")
        return own.fit_transform(array.values)

    task = partial(within, mask, denoise=denoise)
    result = replace(
        image, pages=transformed(image.pages, reading_of(estimator).axes, task)
    )
    target.parent.mkdir(parents=True, exist_ok=True)
    write_image(target, result, format=format, overwrite=args.overwrite)
    several = f"{len(found)} pages, the first with " if len(found) > 1 else ""
    remarks = [several + "".join(found[:1]), image.pages[0]._note]
    if FORMATS[format].lossy and format != image.format:
        remarks.append(f"{format} is lossy")
    remarks.append(f"{time.perf_counter() - start:.1f} s")
    return f"{source} -> {target}: {'; '.join(filter(None, remarks))}"
