"""``sklr estimate``."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._arrays.images import Images, Reading, computed, is_lazy
from .._arrays.missing import as_floats
from ..io import ImageFile, write_image
from ..io._convert import retyped
from ..io._formats import format_of_name
from ..io._page import Array, arrays_of, metadata_of, transformed, with_storage
from ..io._video.containers import container_of
from ..noise import NoiseModel
from ..noise._estimate import noise_of_image
from ..noise._given import given_noise
from ..noise._model import levels_in, pixel_sigma
from . import _video
from ._measured import MeasuredNoise
from ._noise_plot import check_plot, plot_noise
from ._paths import check_output, find_images, read_images
from ._report import about, fail


def _images(array: Array) -> Images:
    return Images(array.values, Reading(axes=array.axes), series=True)


def _map_of(file: ImageFile, noises: list[NoiseModel], axes: str | None) -> ImageFile:
    """Return a file like this one, with the deviation of the noise for its pixels."""
    remaining = iter(noises)

    def levels(array: Array) -> np.ndarray:
        images = _images(array)
        if is_lazy(array.values):
            raise ValueError("--map takes a file, and not a Zarr store.")
        maps = [
            levels_in(
                replace(noise, sigma=pixel_sigma(noise)), as_floats(image), True
            ).astype("f4")
            for image, noise in zip(images.pixels, remaining, strict=False)
        ]
        return np.ma.getdata(images.pack(maps))

    pages = []
    for page in transformed([retyped(p, "float32") for p in file.pages], axes, levels):
        if file.format == "NIFTI" and page.axes == "XYZT":
            # One volume, as is the custom.
            page = replace(
                page, pixels=np.sqrt(np.mean(page.pixels**2, axis=3)), axes="XYZ"
            )
        metadata = replace(metadata_of(page), trailer=None)
        pages.append(with_storage(replace(page, _metadata=metadata), is_exact=True))
    return replace(file, pages=tuple(pages))


def _estimate_file(path: Path, args: Namespace) -> None:
    file, noises = read_images(path, args), list[NoiseModel]()
    arrays, kind = arrays_of(file.pages, args.axes), args.noise or "auto"
    measured = MeasuredNoise(args)
    images = [(x, given) for a in arrays for given in [measured(a)] for x in _images(a)]
    for number, (image, given) in enumerate(images, 1):
        if given is None:
            noises.append(noise_of_image(image, kind))
        else:
            noises.append(given_noise(given, image.outline, kind))
        where = f", page {number}" if len(images) > 1 else ""
        print(f"{path}{where}: {noises[-1]}", flush=True)
        if args.plot and number == 1:
            middle = as_floats(computed(image.pixels[len(image.pixels) // 2]))
            plot_noise(noises[0], middle, args.plot, args.overwrite)
            print(f"Wrote {args.plot}")
    if args.map:
        write_image(
            args.map, _map_of(file, noises, args.axes), overwrite=args.overwrite
        )
        print(f"Wrote {args.map}")


def run(args: Namespace) -> int:
    status, paths = 0, [path for path, _ in find_images(args.inputs)]
    if args.plot:
        check_plot(args.plot, paths, args)
    if args.map:
        if len(paths) > 1:
            raise ValueError(f"--map takes one image, not {len(paths)}.")
        format_of_name(args.map)
        check_output(args.map, paths, args)
    for path in paths:
        try:
            with about(path):
                (_video.estimate_file if container_of(path) else _estimate_file)(
                    path, args
                )
        except Exception as error:  # no file ends a batch
            status = fail(error, path)
    return status
