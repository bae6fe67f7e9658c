"""``sklr estimate``."""

from argparse import Namespace

import numpy as np

from ..io import read_image
from ..noise import estimate_noise
from ._noise_plot import check_plot, plot_noise
from ._paths import find_images
from ._report import FAILURES, fail, plain_warnings


def run(args: Namespace) -> int:
    status, kind = 0, args.noise or "auto"
    paths = [path for path, _ in find_images(args.inputs)]
    if args.plot:
        check_plot(args.plot, paths, args.overwrite)
    for path in paths:
        try:
            with plain_warnings(path):
                pages = read_image(path, max_pixels=args.max_pixels).pages
                for number, page in enumerate(pages, 1):
                    pixels = np.atleast_3d(page.pixels)
                    noise = estimate_noise(pixels, kind=kind, channel_axis=-1)
                    where = f", page {number}" if len(pages) > 1 else ""
                    print(f"{path}{where}: {noise}", flush=True)
                    if args.plot and number == 1:
                        plot_noise(noise, pixels, args.plot, args.overwrite)
                        print(f"Wrote {args.plot}")
        except FAILURES as error:
            status = fail(error, path)
    return status
