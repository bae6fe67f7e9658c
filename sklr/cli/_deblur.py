"""``sklr deblur``, which treats files as ``sklr denoise`` does."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from .._estimator.base import check_settings
from ..inverse import Deblur, prepare_psf
from ..inverse._psf import pedestal_of
from ..io import ImageFile
from ..io._formats import FORMATS
from ..io._page import Array, metadata_of, source_of
from ..io._spacing import voxel_size
from ..io._video.containers import container_of
from ._denoise import run_on_files
from ._denoiser import build
from ._paths import find_images
from ._side import channels_of, check_channels, read_side_file

#: Voxels count as equal if their sizes are within this share.
_SPACING_TOLERANCE = 0.03


def _is_encoded(file: ImageFile) -> bool:
    """Tell a picture for the eye from a measurement of light."""
    page = file.pages[0]
    profile = metadata_of(page).icc_profile or b""
    is_linear = b"linear" in profile.lower().replace(b"\0", b"")
    is_tagged = bool(profile) or any(
        "sRGB" in tag.name for tag in metadata_of(page).tags
    )
    is_for_the_eye = is_tagged or FORMATS[file.format].lossy or file.format == "WEBP"
    return is_for_the_eye and not is_linear and page.pixels.dtype.kind == "u"


class _PsfFile:
    """The file of ``--psf``, which is fitted to each image."""

    def __init__(self, args: Namespace) -> None:
        self._path, self._spacing = args.psf, voxel_size(args.psf)
        self._array = read_side_file(args.psf, args)

    def _by_channel(self, image: Array) -> tuple[np.ndarray, str]:
        """Return the PSFs along a first axis, and the letters of the others."""
        values, axes = (
            np.ma.filled(self._array.values.astype(float), np.nan),
            self._array.axes,
        )
        if axes.endswith("C") and channels_of(self._array) != channels_of(image):
            values, axes = values.mean(axis=-1), axes[:-1]  # a picture saved in colour
        else:
            check_channels(self._path, self._array, image)
        values = (
            np.moveaxis(values, axes.index("C"), 0) if "C" in axes else values[None]
        )
        sizes = zip(axes.replace("C", ""), values.shape[1:], strict=True)
        letters, shape = zip(
            *((a, n) for a, n in sizes if n > 1 or a in "YX"), strict=True
        )
        if len(letters) > 3:
            raise ValueError(f"The PSF {self._path} has more axes than Z, Y, X and C.")
        # Whatever a file calls the pages of a PSF, they are its planes.
        return values.reshape(-1, *shape), "".join(
            a if a in "YX" else "Z" for a in letters
        )

    def settings(
        self, file: ImageFile, image: Array
    ) -> tuple[dict[str, object], list[str]]:
        """Return the parameters of `Deblur`, and what was done to the PSF."""
        (psfs, letters), done = self._by_channel(image), []
        target = voxel_size(Path(source_of(file) or ""))
        steps = np.array(
            [target.get(a, np.nan) / self._spacing.get(a, np.nan) for a in letters]
        )
        steps[~(abs(steps - 1) > _SPACING_TOLERANCE)] = 1
        if np.isfinite(psfs).all() and any(map(pedestal_of, psfs)):
            done.append("freed of its background")
        if (steps != 1).any():
            done.append("resampled to the image's voxels")
        if done:
            parts = [prepare_psf(psf, 1, steps) for psf in psfs]
            sides = np.max([part.shape for part in parts], axis=0)
            rims = (np.subtract(sides, part.shape)[:, None] // 2 for part in parts)
            psfs = np.array(
                [np.pad(p, rim) for p, rim in zip(parts, rims, strict=True)]
            )
            done = [f"the PSF was centred, cropped, and {' and '.join(done)}"]
        return {"psf": psfs, "psf_axes": "C" + letters}, done


def run(args: Namespace) -> int:
    for source, _ in find_images(args.inputs, skip=Path(args.output)):
        if container_of(source):
            raise ValueError(f"{source} is a video, which sklr deblur does not take.")
    estimator = build(args)
    is_saved = isinstance(estimator, Deblur)
    if not is_saved:
        names = "sigma", "noise", "noise_scale", "axes", "n_jobs"
        params = estimator.get_params()
        estimator = Deblur(estimator, **{k: params[k] for k in names if k in params})
    psf_file = _PsfFile(args) if isinstance(args.psf, Path) else None
    given = {
        "psf": 1 if psf_file else args.psf,
        "boundary": args.boundary,
        "gamma": args.gamma,
    }
    estimator.set_params(**{k: v for k, v in given.items() if v is not None})
    if args.psf is not None:
        estimator.set_params(psf_axes=None)
    check_settings(estimator)

    def settings_for(
        file: ImageFile, image: Array
    ) -> tuple[dict[str, object], list[str]]:
        settings, remarks = psf_file.settings(file, image) if psf_file else ({}, [])
        if args.gamma is None and estimator.gamma == 1 and _is_encoded(file):
            return settings | {"gamma": "srgb"}, [*remarks, "taken as sRGB"]
        return settings, remarks

    return run_on_files(estimator, args, settings_for)
