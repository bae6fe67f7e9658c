"""``sklr compare``."""

import sys
import time
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import clone

from .._core.images import Images, Reading, computed
from .._core.quality import resolve_range
from ..io import ImageFile, write_image
from ..io._arrays import arrays_of
from ..io._formats import format_of_name
from ..metrics import psnr, ssim
from ..noise import estimate_noise
from ..noise._synthesis import with_noise
from ._denoiser import build
from ._figure import side_by_side
from ._paths import check_output, read_images


def timed_transform(estimator: Any, noisy: np.ndarray) -> tuple[np.ndarray, float]:
    """Denoise, and time it apart from compiling and loading the kernels."""
    warm_up = np.random.default_rng(0).standard_normal((24, 24, 1))
    clone(estimator).set_params(sigma=1, verbose=False).transform(warm_up)
    start = time.perf_counter()
    return estimator.fit_transform(noisy), time.perf_counter() - start


def _picture(file: ImageFile) -> np.ndarray:
    """Return the first page, or its middle plane, as (height, width, channels)."""
    array = next(arrays_of(file.pages[:1]))
    image = Images(array.values, Reading(axes=array.axes)).items[0]
    return computed(image[len(image) // 2])


def run(args: Namespace) -> int:
    if args.output:
        format_of_name(args.output)
        check_output(
            Path(args.output),
            [*args.inputs, *filter(None, [args.clean])],
            args.overwrite,
        )
    estimators = {name: build(args, name) for name in args.methods}
    file = read_images(args.inputs[0], args)
    if len(file.pages) > 1:
        print(f"Comparing on the first of {len(file.pages)} pages.")
    noisy, clean = _picture(file), None
    if args.add_noise is not None:
        clean = noisy
        noisy = with_noise(Images(clean, Reading(-1)), args.add_noise, 0, "add_noise")
    elif args.clean:
        clean = _picture(read_images(args.clean, args))
    peak = None if clean is None else resolve_range([clean], None)
    versions = {} if clean is None else {"clean": clean}

    def report(name: str, result: np.ndarray, seconds: float | None) -> None:
        removed = np.sqrt(np.mean((result.astype(float) - noisy) ** 2))
        line, caption = f"{name:10}{removed:10.3g}", name
        line += " " * 10 if seconds is None else f"{seconds:10.2f}"
        if clean is not None:
            options: dict[str, Any] = {"data_range": peak, "channel_axis": -1}
            decibels = psnr(clean, result, **options)
            line, caption = f"{line}{decibels:10.2f}", f"{name}, {decibels:.2f} dB"
            if min(clean.shape[:2]) >= 11:
                line += f"{ssim(clean, result, **options):10.4f}"
        print(line, flush=True)
        versions[caption] = result

    print(f"Found: {estimate_noise(noisy, kind=args.noise or 'auto', channel_axis=-1)}")
    columns = ["removed", "seconds"] + ([] if clean is None else ["PSNR", "SSIM"])
    print(f"{'method':10}" + "".join(f"{column:>10}" for column in columns))
    report("noisy", noisy, None)
    for name, estimator in estimators.items():
        estimator.set_params(channel_axis=-1, verbose=sys.stderr.isatty())
        report(name, *timed_transform(estimator, noisy))
    if args.output:
        figure = side_by_side(file.pages[0], versions)
        write_image(args.output, figure, overwrite=args.overwrite)
        print(f"Wrote {args.output}")
    return 0
