"""What the commands do with a video file."""

import sys
import time
from argparse import Namespace
from pathlib import Path

from sklearn.base import BaseEstimator

from ..io import denoise_video
from ..io._video.containers import opened
from ..io._video.denoising import noise_by_shot
from ..io._video.source import frame_count, main_track
from ._arguments import flag

#: More pixels than this take minutes at the default effort: two seconds of 1080p.
_LONG = 100_000_000


def _refuse(args: Namespace, *names: str) -> None:
    for name in names:
        if getattr(args, name):
            raise ValueError(f"{flag(name)} is not for video files.")


def denoise_file(
    estimator: BaseEstimator, source: Path, target: Path, args: Namespace
) -> str:
    """Denoise a video, and return the line that says so."""
    _refuse(args, "dtype", "mask", "axes", "noise_from", "noise_region")
    start = time.perf_counter()
    with opened(source) as file:
        track = main_track(file, source, args.max_pixels)
        pixels = track.codec_context.width * track.codec_context.height
        is_long = pixels * (frame_count(track) or 0) > _LONG
    if is_long and getattr(estimator, "effort", "draft") != "draft":
        advice = "this will take a while. --effort draft is several times quicker."
        print(f"sklr: {source}: {advice}", file=sys.stderr)
    options = {
        name: getattr(args, name)
        for name in ("codec", "crf", "overwrite", "backup", "max_pixels")
    }
    count = denoise_video(
        source, target, estimator, verbose=sys.stderr.isatty(), **options
    )
    return f"{source} -> {target}: {count} frames; {time.perf_counter() - start:.1f} s"


def estimate_file(path: Path, args: Namespace) -> None:
    """Print the noise of each shot."""
    _refuse(args, "plot", "map", "axes", "noise_from", "noise_region")
    for number, noises in noise_by_shot(path, args.noise or "auto", args.max_pixels):
        for name, noise in noises.items():
            print(f"{path}, from frame {number + 1}, {name}: {noise}", flush=True)
