"""Video: moving scenes as arrays, and compressed files beside ffmpeg's filters."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import protocol

from sklr import FastDtNFM
from sklr.io import denoise_video

#: The settings that are tried. Each filter is scored at its best.
FILTERS = {
    "hqdn3d": [f"hqdn3d={s}:{s}:{t}:{t}" for s in (2, 5, 10) for t in (6, 12, 20)],
    "nlmeans": [f"nlmeans=s={s}:p=5:r=9" for s in (2, 3.5, 5, 7)],
}


def clip(data: Path, name: str) -> np.ndarray:
    if name == "pan":  # a camera that turns by 11 pixels a frame
        picture = protocol.read(data / "kodak24" / "kodim05.png")[100:, 100:]
        return np.array([picture[3 * i :, 11 * i :][:256, :384] for i in range(9)])
    frames = np.array(
        [protocol.read(path) for path in sorted((data / "video" / name).iterdir())]
    )
    return frames[:9, 112:368, 256:640] if name == "bmx" else frames


def decibels(result: np.ndarray, clean: np.ndarray) -> float:
    return 10 * np.log10(
        255**2 / np.mean((result.clip(0, 255).astype(float) - clean) ** 2)
    )


def motion(data: Path) -> None:
    settings = [
        dict(axes="NYXC"),
        *(dict(axes="TYXC", effort=e) for e in ("draft", "default")),
    ]
    protocol.row(
        "Clip", "Frame by frame", "Draft", "Default", "Processor seconds", header=True
    )
    for name in "pan", "bmx", "tennis", "calendar":
        clean, scores = clip(data, name), []
        noisy = np.random.default_rng(0).normal(clean, 20)
        for own in settings:
            start = time.process_time()
            scores.append(decibels(FastDtNFM(**own).transform(noisy), clean))
        protocol.row(name, *scores, time.process_time() - start)


def ffmpeg(*arguments: object, frames: np.ndarray | None = None) -> np.ndarray:
    """Run ffmpeg, perhaps on RGB frames, and return the bytes that it prints."""
    command, data = ["ffmpeg", "-v", "error", "-y"], None
    if frames is not None:
        size = f"{frames.shape[2]}x{frames.shape[1]}"
        data = frames.round().clip(0, 255).astype("u1").tobytes()
        command += ["-f", "rawvideo", "-pix_fmt", "rgb24", "-s", size, "-i", "-"]
    done = subprocess.run(
        [*command, *map(str, arguments)], input=data, stdout=subprocess.PIPE, check=True
    )
    return np.frombuffer(done.stdout, "u1")


def files(data: Path, folder: Path) -> None:
    """Add noise, and encode it as a phone would. Scores are over all the planes."""
    raw = "-pix_fmt", "yuv420p", "-f", "rawvideo", "-"
    noisy, ours = folder / "noisy.mp4", folder / "ours.mp4"
    protocol.row(
        "Clip", "Noise", "CRF", "As it is", "`sklr denoise`", *FILTERS, header=True
    )
    for name in "tennis", "bmx":
        for sigma, crf in (10, 18), (20, 23):
            frames = clip(data, name)
            clean = ffmpeg(*raw, frames=frames)
            spoilt = np.random.default_rng(0).normal(frames, sigma)
            encoding = "-pix_fmt", "yuv420p", "-preset", "veryfast", "-crf", crf
            ffmpeg(*encoding, noisy, frames=spoilt)
            denoise_video(noisy, ours, overwrite=True)
            scores = [decibels(ffmpeg("-i", own, *raw), clean) for own in (noisy, ours)]
            for settings in FILTERS.values():
                results = (ffmpeg("-i", noisy, "-vf", own, *raw) for own in settings)
                scores.append(max(decibels(result, clean) for result in results))
            protocol.row(name, sigma, crf, *scores)


def full_hd(data: Path, folder: Path) -> None:
    """Time a draft of a slow pan, first with no encoder, and then with H.264."""
    moving = "scale=2400:1600,crop=1920:1080:2*n:n,noise=alls=14:allf=t,format=yuv420p"
    protocol.row(
        "Frames", "Output", "Processor seconds a frame", "Peak GiB", header=True
    )
    for frames, suffix in (90, "y4m"), (135, "mp4"):
        source = folder / "hd.mp4"
        picture = "-loop", 1, "-i", data / "kodak24" / "kodim05.png"
        encoding = "-frames:v", frames, "-preset", "ultrafast", "-crf", 20
        ffmpeg(*picture, "-vf", moving, *encoding, source)
        command = "denoise", source, "-o", folder / f"out.{suffix}", "--effort=draft"
        peak, seconds = protocol.usage([sys.executable, "-m", "sklr", *command])
        protocol.row(frames, suffix, seconds / frames, peak)


def main() -> None:
    parser = protocol.parser(__doc__)
    parser.add_argument("table", choices=("motion", "files", "full_hd"))
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if args.table == "motion":
            motion(args.data)
        else:
            (files if args.table == "files" else full_hd)(args.data, Path(folder))


if __name__ == "__main__":
    main()
