"""``sklr denoise``."""

import os
import sys
import time
from argparse import Namespace
from collections.abc import Hashable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import replace
from logging import CRITICAL, getLogger
from pathlib import Path

from sklearn.base import BaseEstimator

from .._estimator.nested import configure
from .._support.atomic import BACKUP_SUFFIX, backup_of, check_free, identity
from .._support.extras import import_extra
from ..io import ImageFile, write_image
from ..io._convert import check_fits, retyped
from ..io._formats import FORMATS, format_of_name, format_of_suffix
from ..io._formats.zarr import is_store
from ..io._page import storage_of
from ..io._series import read_series, series_key, write_series
from ..io._video.containers import CONTAINERS, container_of
from . import _video
from ._batch import in_turn
from ._denoiser import build
from ._file import Fitting, Result, denoised
from ._mask import read_mask
from ._measured import MeasuredNoise
from ._paths import find_images, is_folder, read, side_files

#: A source and its target.
_Job = tuple[Path, Path]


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

    def denoise(image: ImageFile | None) -> Result | None:
        return (
            None
            if image is None
            else denoised(estimator, fitting, mask, measured, image, args.model)
        )

    def save(source: Path, target: Path, result: Result | None) -> None:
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


def _write(
    result: Result, targets: list[Path], format: str | None, args: Namespace
) -> str:
    """Write a result, and return what there is to say of it."""
    (image, found, start), format = result, format or result.image.format
    options = {"overwrite": args.overwrite, "backup": args.backup}
    if len(targets) > 1:
        write_series(targets, image, **options)
    else:
        write_image(targets[0], image, format=format, **options)
    several = f"{len(found)} pages, of which the first: " if len(found) > 1 else ""
    notes = storage_of(image.pages[0]).note.split("; ")
    remarks = [several + "".join(found[:1])]
    remarks += [note for note in notes if not (args.axes and "--axes" in note)]
    if FORMATS[format].lossy and format != image.format:
        remarks.append(f"{format} is lossy")
    remarks.append(f"{time.perf_counter() - start:.1f} s")
    return "; ".join(filter(None, remarks))
