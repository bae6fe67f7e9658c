"""``sklr denoise``."""

import os
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from logging import CRITICAL, getLogger
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sklearn.base import BaseEstimator, clone

from .._arrays.images import is_lazy
from .._arrays.missing import as_floats
from .._arrays.types import Pixels
from .._denoiser.base import Denoiser, noise_for
from .._estimator.base import images_for
from .._estimator.nested import configure, reading_of
from .._estimator.unchanged import UnchangedWarning
from .._support.atomic import BACKUP_SUFFIX, backup_of, check_free, identity
from .._support.extras import import_extra
from ..inverse import Deblur
from ..io import ImageFile, write_image
from ..io._convert import check_fits, retyped
from ..io._formats import FORMATS, format_of_name, format_of_suffix
from ..io._formats.zarr import is_store
from ..io._page import Array, for_array, storage_of, transformed
from ..io._series import read_series, series_key, write_series
from ..io._video.containers import CONTAINERS, container_of
from ..noise._sensors.wrapper import inner_denoisers
from . import _video
from ._batch import in_turn
from ._denoiser import build
from ._mask import read_mask, within
from ._measured import MeasuredNoise
from ._paths import find_images, is_folder, read, side_files
from ._report import silencing

#: Returns the settings that one array of a file needs, and what to say of them.
Fitting = Callable[[ImageFile, Array], tuple[dict[str, object], list[str]]]
#: A source and its target.
_Job = tuple[Path, Path]
#: About how many values show how much a sensor model has removed.
_COMPARED_VALUES = 100_000
_NO_NOISE = (
    "no noise was found, so the picture is unchanged. If you see some, try --noise "
    "correlated, or give its level with --sigma"
)


def _is_to_folder(args: Namespace) -> bool:
    """Tell whether the output is a folder for the results, and not the result."""
    output = Path(args.output)
    one_file = len(args.inputs) == 1 and not is_folder(args.inputs[0])
    if one_file and (is_store(output) or format_of_suffix(output) == "ZARR"):
        return False
    if output.is_dir() or args.output.endswith(("/", os.sep)):
        return True
    if not one_file and (
        format_of_suffix(output) or output.suffix.lower() in CONTAINERS
    ):
        raise ValueError(f"With several files, -o must be a folder, not {output}.")
    return not (one_file and output.suffix)


@contextmanager
def _cluster(address: str) -> Iterator[None]:
    """Connect to a Dask scheduler. What goes wrong there is said once, by us."""
    distributed = import_extra("distributed", "zarr", "Zarr")
    log = getLogger("distributed")
    with ExitStack() as stack:
        stack.callback(log.setLevel, log.level)
        log.setLevel(CRITICAL + 1)
        stack.enter_context(distributed.Client(address))
        yield


def _dask_setting(args: Namespace, has_stores: bool) -> AbstractContextManager[object]:
    """Return a context in which Dask works where the flags say."""
    if args.scheduler and not has_stores:
        raise ValueError("--scheduler is for Zarr stores, and no input is one.")
    if args.scheduler:
        return _cluster(args.scheduler)
    if has_stores and args.n_jobs:  # those threads then share one chunk at a time
        return import_extra("dask", "zarr", "Zarr").config.set(num_workers=1)
    return nullcontext()


class _Targets:
    """Refuses a result that would replace an input, or another result."""

    def __init__(self, inputs: list[Path]) -> None:
        self._inputs = set(map(identity, inputs))
        self._folders = {
            identity(folder)
            for path in inputs
            for folder in Path(os.path.realpath(path)).parents
        }
        self._written: dict[Hashable, Path] = {}

    def check(self, source: Path, target: Path) -> None:
        place, origin = identity(target), identity(source)
        if identity(other := self._written.get(place, source)) != origin:
            raise ValueError(f"its result would replace that of {other}.")
        if place in self._inputs and place != origin:
            raise ValueError(f"its result would replace the input {target}.")
        if place in self._folders and is_store(target):
            raise ValueError(
                f"its result would replace {target}, which holds an input."
            )

    def add(self, source: Path, target: Path) -> None:
        self._written[identity(target)] = source


def _by_series(jobs: list[_Job]) -> dict[_Job, list[_Job]]:
    """Group the files of each DICOM series under its first. Others stand alone."""
    groups: dict[Hashable, list[_Job]] = {}
    for job in dict.fromkeys(jobs):
        groups.setdefault(series_key(job[0]) or job, []).append(job)
    return {group[0]: group for group in groups.values()}


def run(args: Namespace) -> int:
    return run_on_files(build(args), args)


def run_on_files(
    estimator: BaseEstimator, args: Namespace, fitting: Fitting | None = None
) -> int:
    """Put the inputs through an estimator. No result replaces a file that is read."""
    output, to_folder = Path(args.output), _is_to_folder(args)
    configure(estimator, verbose=sys.stderr.isatty())
    found = find_images(args.inputs, skip=output)
    jobs = [(source, output / name if to_folder else output) for source, name in found]
    is_video = output.suffix.lower() in CONTAINERS
    format = (
        None
        if to_folder or is_video or container_of(jobs[0][0])
        else format_of_name(output)
    )
    mask, measured = read_mask(args), MeasuredNoise(args)
    targets = _Targets([*(source for source, _ in jobs), *side_files(args)])

    groups = _by_series(jobs)

    def load(source: Path, target: Path) -> ImageFile | None:
        group = groups[source, target]
        for old, new in group:
            targets.check(old, new)
            if not to_folder or new.is_file() or is_store(new):
                check_free(new, args.overwrite, is_store)
        if container_of(source):  # which is read as it is written
            return None
        if len(group) > 1:
            image = read_series([old for old, _ in group], args.max_pixels)
        else:
            image = read(source, args)
        if is_video and not to_folder:
            raise ValueError(f"it is not a video, so it cannot go to {target}.")
        if args.dtype:
            image = replace(
                image, pages=tuple(retyped(p, args.dtype) for p in image.pages)
            )
        check_fits(image, format or image.format)
        return image

    def denoise(image: ImageFile | None) -> _Result | None:
        return (
            None
            if image is None
            else _denoised(estimator, fitting, mask, measured, image, args.model)
        )

    def save(source: Path, target: Path, result: _Result | None) -> None:
        group = groups[source, target]
        for old, new in group:
            targets.check(old, new)
        target.parent.mkdir(parents=True, exist_ok=True)
        if result is None:
            line = _video.denoise_file(estimator, source, target, args)
        else:
            more = f" and {len(group) - 1} more of its series" * (len(group) > 1)
            said = _write(result, [new for _, new in group], format, args)
            line = f"{source}{more} -> {target}: {said}"
        for old, new in group:
            targets.add(old, new)
        print(line, flush=True)

    streams = [bool(is_store(source) or container_of(source)) for source, _ in groups]
    backups = [backup_of(target, source) for source, target in jobs]
    with _dask_setting(args, any(is_store(source) for source, _ in jobs)):
        status = in_turn(list(groups), load, denoise, save, streams)
    if any(backup and backup.exists() for backup in backups):
        print(f"Each replaced input is kept as NAME{BACKUP_SUFFIX} (see --no-backup).")
    return status


class _Result(NamedTuple):
    image: ImageFile
    #: What was found in each of its arrays, and when the work on them began.
    found: list[str]
    start: float


def _denoised(
    estimator: BaseEstimator,
    fitting: Fitting | None,
    mask: Array | None,
    measured: MeasuredNoise,
    image: ImageFile,
    sensor: str | None,
) -> _Result:
    start, found = time.perf_counter(), []

    def denoise(estimator: BaseEstimator, array: Array) -> np.ndarray:
        denoiser = for_array(estimator, array)
        axes = "" if array.axes in ("YX", "YXC") else f"axes {array.axes}, "
        if model := sensor or (array.mosaic and "bayer"):
            found.append(f"{axes}{model} model")
        else:  # find the noise once, both to print it and to use it
            images = images_for(denoiser, array.values)
            told = [p for p in inner_denoisers(denoiser) if p.sigma is not None]
            noise = noise_for(told[0] if told else denoiser, images[0])
            if (
                isinstance(denoiser, Denoiser)
                and not isinstance(denoiser, Deblur)  # which raises only an estimate
                and denoiser.sigma is None
                and images.single
            ):
                denoiser.set_params(sigma=noise)
            is_estimate = getattr(estimator, "sigma", None) is None
            is_clean = is_estimate and images.single and not noise.sigma.any()
            is_clean &= not isinstance(denoiser, Deblur)  # which works all the same
            found.append(axes + (_NO_NOISE if is_clean else str(noise)))
            if is_clean:  # which that line says
                with silencing(UnchangedWarning):
                    return denoiser.fit_transform(array.values)
        result = denoiser.fit_transform(array.values)
        if model and not is_lazy(result):
            found[-1] += (
                f", which removed noise of {_rms_change(array.values, result):.3g}"
            )
        return result

    def task(array: Array) -> np.ndarray:
        settings, remarks = fitting(image, array) if fitting else ({}, [])
        informed = clone(estimator).set_params(**settings)
        if noise := measured(array):  # which may lie outside the mask
            for part in inner_denoisers(informed):
                part.set_params(sigma=noise)
        result = within(mask, array, partial(denoise, informed))
        found[-1] = "; ".join([found[-1], *remarks])
        return result

    pages = transformed(image.pages, reading_of(estimator).axes, task)
    return _Result(replace(image, pages=pages), found, start)


def _rms_change(before: Pixels, after: np.ndarray) -> float:
    some = np.s_[:: after.size // _COMPARED_VALUES | 1]
    old, new = (as_floats(np.asanyarray(x).flat[some]) for x in (before, after))
    return float(np.sqrt(np.mean(np.nan_to_num(old - new) ** 2)))


def _write(
    result: _Result, targets: list[Path], format: str | None, args: Namespace
) -> str:
    """Write a result, and return what there is to say of it."""
    (image, found, start), format = result, format or result.image.format
    options = {"overwrite": args.overwrite, "backup": args.backup}
    if len(targets) > 1:
        write_series(targets, image, **options)
    else:
        write_image(targets[0], image, format=format, **options)
    several = f"{len(found)} pages, the first with " if len(found) > 1 else ""
    notes = storage_of(image.pages[0]).note.split("; ")
    remarks = [several + "".join(found[:1])]
    remarks += [note for note in notes if not (args.axes and "--axes" in note)]
    if FORMATS[format].lossy and format != image.format:
        remarks.append(f"{format} is lossy")
    remarks.append(f"{time.perf_counter() - start:.1f} s")
    return "; ".join(filter(None, remarks))
