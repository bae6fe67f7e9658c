"""``sklr deblur``, which treats files as ``sklr denoise`` does."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from .._arrays.images import computed
from .._estimator.base import check_settings
from ..inverse import Deblur
from ..io._page import Array, arrays_of, storage_of
from ..io._video.containers import container_of
from ._denoise import run_on_files
from ._denoiser import build
from ._paths import find_images, read_images


def _grey_values(array: Array) -> np.ndarray:
    values = np.ma.filled(computed(array.values).astype(float), np.nan)
    if "C" in array.axes and values.shape[array.axes.index("C")] <= 4:
        return values.mean(axis=array.axes.index("C"))
    return values


def _psf(args: Namespace) -> np.ndarray | float:
    """Return the width of a Gaussian, or a file's values.

    Its colours are averaged, and its pages are the planes of a volume.
    """
    if not isinstance(args.psf, Path):
        return args.psf
    pages = read_images(args.psf, args).pages
    full_size = [page for page in pages if not storage_of(page).is_overview]
    planes = list(map(_grey_values, arrays_of(full_size)))
    if len({plane.shape for plane in planes}) > 1:
        raise ValueError(f"The pages of the PSF {args.psf} differ in size.")
    return planes[0] if len(planes) == 1 else np.stack(planes)


def run(args: Namespace) -> int:
    for source, _ in find_images(args.inputs, skip=Path(args.output)):
        if container_of(source):
            raise ValueError(f"{source} is a video, which sklr deblur does not take.")
    estimator = build(args)
    if not isinstance(estimator, Deblur):
        names = "sigma", "noise", "noise_scale", "axes", "n_jobs"
        params = estimator.get_params()
        estimator = Deblur(estimator, **{k: params[k] for k in names if k in params})
    if args.psf is not None:
        estimator.set_params(psf=_psf(args))
    if args.boundary:
        estimator.set_params(boundary=args.boundary)
    check_settings(estimator)
    return run_on_files(estimator, args)
