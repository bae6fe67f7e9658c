"""``sklr estimate``."""

from argparse import Namespace

import numpy as np

from .._core.images import Images, Reading
from ..io._arrays import arrays_of
from ..noise._estimate import noise_of_image
from ._noise_plot import check_plot, plot_noise
from ._paths import find_images, read_images
from ._report import fail, plain_warnings


def run(args: Namespace) -> int:
    status, kind = 0, args.noise or "auto"
    paths = [path for path, _ in find_images(args.inputs)]
    if args.plot:
        check_plot(args.plot, paths, args.overwrite)
    for path in paths:
        try:
            with plain_warnings(path):
                images = [
                    image
                    for array in arrays_of(read_images(path, args).pages, args.axes)
                    for image in Images(array.values, Reading(axes=array.axes)).items
                ]
                for number, image in enumerate(images, 1):
                    noise = noise_of_image(image, kind)
                    where = f", page {number}" if len(images) > 1 else ""
                    print(f"{path}{where}: {noise}", flush=True)
                    if args.plot and number == 1:
                        middle = np.ma.filled(
                            image[len(image) // 2].astype(float), np.nan
                        )
                        plot_noise(noise, middle, args.plot, args.overwrite)
                        print(f"Wrote {args.plot}")
        except Exception as error:  # no file ends a batch
            status = fail(error, path)
    return status
