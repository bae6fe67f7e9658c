"""Denoising a video file, plane by plane and shot by shot."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from sklearn.base import BaseEstimator, clone
from tqdm import tqdm

from ..._denoiser.base import Denoiser, noise_for
from ..._estimator.base import check_settings, images_for
from ..._estimator.nested import configure
from ..._support.atomic import PathLike, atomic_file, check_free
from ...lowrank import FastDtNFM
from ...noise import NoiseModel, estimate_noise
from .._verify import lacking, refuse_in_place, unreadable_draft, warn_of
from .containers import CONTAINERS, container_of, opened
from .inventory import Survey, inventory_of_video
from .runs import Run, joined, runs_of
from .source import Frame, frame_count, frames_of, main_track, planar_format
from .target import Writer, open_for_writing

if TYPE_CHECKING:
    import av

#: Within a shot, the noise is taken anew once its level has changed by this ratio.
_MAX_LEVEL_RATIO = 1.25


def parts_of(run: Run) -> dict[str, list[int]]:
    """Name the sets of planes that are denoised together. Alpha is in none."""
    kind = planar_format(run.frames[0].original.format)
    if kind.is_rgb:  # whose planes are green, blue and red
        return {"RGB": [2, 0, 1]}
    return {name: [i] for i, name in enumerate("YUV"[: len(kind.components)])}


def stacked(run: Run, planes: list[int]) -> np.ndarray:
    """Return some planes of a run, with the axes TYXC."""
    first = run.frames[0].planes[planes[0]]
    result = np.empty((len(run.frames), *first.shape, len(planes)), first.dtype)
    for t, c in np.ndindex(len(result), len(planes)):
        result[t, ..., c] = run.frames[t].planes[planes[c]]
    return result


class _RunDenoiser:
    """Denoises runs in turn, keeping one noise model through each shot."""

    def __init__(self, estimator: BaseEstimator) -> None:
        self._estimator = clone(estimator)
        configure(self._estimator, channel_axis="auto", axes="TYXC", verbose=False)
        #: The noise of each part, in this shot.
        self.noises: dict[str, NoiseModel] = {}

    def _for_part(self, name: str, values: np.ndarray, is_new: bool) -> BaseEstimator:
        estimator = clone(self._estimator)
        sigma = getattr(estimator, "sigma", None)
        if np.asarray(sigma).shape == (3,) and name != "RGB":
            return estimator.set_params(sigma=np.asarray(sigma)["YUV".index(name)])
        if sigma is not None or not isinstance(estimator, Denoiser):
            return estimator
        noise = noise_for(estimator, images_for(estimator, values)[0])
        known = self.noises.get(name, noise)
        levels = sorted(model.sigma.mean() for model in (noise, known))
        # A model that follows the frames, or the pixels of a scene, suits one run.
        passing = any(
            model.drift is not None or model.profile is not None
            for model in (noise, known)
        )
        if is_new or passing or levels[1] > _MAX_LEVEL_RATIO * levels[0]:
            known = noise
        self.noises[name] = known
        return estimator.set_params(sigma=known)

    def __call__(self, run: Run) -> list[Frame]:
        done = [Frame(list(frame.planes), frame.original) for frame in run.frames]
        top = 2 ** max(8, run.frames[0].original.format.components[0].bits) - 1
        for name, planes in parts_of(run).items():
            values = stacked(run, planes)
            result = self._for_part(name, values, not run.shared).fit_transform(values)
            np.minimum(result, top, out=result)
            for t, c in np.ndindex(len(done), len(planes)):
                done[t].planes[planes[c]] = result[t, ..., c]
        return done


def noise_by_shot(
    path: Path, kind: str, max_pixels: float | None
) -> Iterator[tuple[int, dict[str, NoiseModel]]]:
    """Yield the number of each shot's first frame, and the noise at its start."""
    with opened(path) as file:
        number = 0
        for run in runs_of(
            frames_of(main_track(file, path, max_pixels), path, lambda _: None)
        ):
            if not run.shared:
                parts = parts_of(run).items()
                yield (
                    number,
                    {
                        k: estimate_noise(stacked(run, v), kind=kind, axes="TYXC")
                        for k, v in parts
                    },
                )
            number += len(run.frames) - run.shared


def denoise_video(
    source: PathLike,
    target: PathLike,
    estimator: BaseEstimator | None = None,
    *,
    codec: str | None = None,
    crf: float | None = None,
    overwrite: bool = False,
    backup: bool = True,
    max_pixels: float | None = 500_000_000,
    verbose: bool = False,
) -> int:
    """Denoise a video file, in memory that does not grow with its length.

    The file's own planes are denoised, at their own size and depth. Sound, subtitles,
    times, rotation and colour tags are copied, and what is not gets a warning. The
    result is read back, and appears whole or not at all. It needs the ``video`` extra.

    Parameters
    ----------
    source, target : str or path-like
        Local MP4, MOV, MKV, WebM, AVI or Y4M files. The suffix of ``target`` chooses.
    estimator : transformer, optional
        By default ``FastDtNFM()``, with the noise found for each shot. A ``sigma`` is
        in the file's units: one number, or three for Y, U and V.
    codec : str, optional
        Such as "h264", "hevc" or "ffv1", which is lossless. By default, the input's.
    crf : float, optional
        The encoder's quality, where lower is better and 0 is lossless for H.264, HEVC
        and VP9. By default it is high enough to hide the encoder's loss.
    overwrite : bool, default=False
        Whether to replace a file that exists.
    backup : bool, default=True
        Whether a source that is replaced by its result stays as ``NAME_original``. One
        that is already there is never replaced.
    max_pixels : int or None, default=500_000_000
        Refuse a video whose frames are larger.
    verbose : bool, default=False
        Show a progress bar.

    Returns
    -------
    int
        The number of frames.
    """
    source, target = Path(source), Path(target)
    estimator = FastDtNFM() if estimator is None else estimator
    check_settings(estimator)
    check_free(target, overwrite)
    if crf is not None and not 0 <= crf <= 63:
        raise ValueError(f"crf must be from 0 to 63, not {crf}.")
    same_name = source.suffix.lower() == target.suffix.lower()
    kind = CONTAINERS.get(target.suffix.lower()) or (same_name and container_of(source))
    if not kind:
        raise ValueError(
            f"Cannot write a video to {target}; end it in {', '.join(CONTAINERS)}."
        )
    with atomic_file(target, overwrite, source if backup else None) as draft:
        with (
            opened(source) as file,
            draft.open("wb") as stream,
            open_for_writing(stream, kind) as output,
        ):
            track, early = main_track(file, source, max_pixels), list["av.Packet"]()
            survey = Survey(track, source)
            take = [early.append]  # until the first frame has said what to write
            frames = frames_of(track, source, lambda packet: take[0](packet))
            first = next(frames)
            writer = Writer(output, kind, track, first.original, early, codec, crf)
            refuse_in_place(writer.refused, source, target)  # before all the work
            take[0], count = writer.copy, frame_count(track)
            results = joined(runs_of(chain([first], frames)), _RunDenoiser(estimator))
            # Frames come a run at a time, so the time left goes by the mean speed.
            for frame in tqdm(
                results, None, count, unit="frame", smoothing=0, disable=not verbose
            ):
                survey.see(frame.original)
                writer.write(frame)
            writer.finish()
            before = survey.inventory()
        try:
            lost = lacking(before, inventory_of_video(draft))
        except ValueError as error:
            raise unreadable_draft(target, error) from error
        refuse_in_place(lost, source, target)
    warn_of(lost, "video")
    return survey.frames
