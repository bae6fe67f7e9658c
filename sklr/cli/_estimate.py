"""``sklr estimate``."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from .._core.images import Images, Reading, computed
from .._core.missing import as_floats
from ..io._arrays import arrays_of
from ..noise._estimate.picture import noise_of_image
from ._noise_plot import check_plot, plot_noise
from ._paths import find_images, read_images
from ._report import fail, plain_warnings


def _estimate_file(path: Path, args: Namespace) -> None:
    images: list[Any] = []
    for array in arrays_of(read_images(path, args).pages, args.axes):
        images += Images(array.values, Reading(axes=array.axes)).items
    for number, image in enumerate(images, 1):
        noise = noise_of_image(image, args.noise or "auto")
        where = f", page {number}" if len(images) > 1 else ""
        print(f"{path}{where}: {noise}", flush=True)
        if args.plot and number == 1:
            middle = as_floats(computed(image[len(image) // 2]))
            plot_noise(noise, middle, args.plot, args.overwrite)
            print(f"Wrote {args.plot}")


def run(args: Namespace) -> int:
    status, paths = 0, [path for path, _ in find_images(args.inputs)]
    if args.plot:
        check_plot(args.plot, paths, args.overwrite)
    for path in paths:
        try:
            with plain_warnings(path):
                _estimate_file(path, args)
        except Exception as error:  # no file ends a batch
            status = fail(error, path)
    return status
