"""Processor time beside another checkout of sklr: warm, and taking turns in one run."""

import os
import subprocess
import sys
import time
from functools import cache
from pathlib import Path

import nibabel
import numpy as np
import protocol
from PIL import Image

from sklr import DtNFM, FastDtNFM

Pair = tuple[np.ndarray, np.ndarray]
VIDEO = "12 grey frames of 1080p, noise of 8"
VOLUME = "All of Colin27, noise of 20"
#: The side of a photograph that is tiled from a set's crops.
SIDE = 2048
CASES = [
    (FastDtNFM(), "SIDD"),
    (FastDtNFM(), "PolyU"),
    (FastDtNFM(), "CC15"),
    (FastDtNFM(effort="draft"), "SIDD"),
    (FastDtNFM(), "Kodak, noise of 25"),
    (FastDtNFM(), "Kodak, noise of 50"),
    (DtNFM(), "Kodak, noise of 25"),
    (FastDtNFM(axes="ZYX"), VOLUME),
    (FastDtNFM(effort="draft", axes="TYX"), VIDEO),
    (FastDtNFM(effort="best"), "Kodak, noise of 50"),
]
#: The turns that count, after one that warms up. Each figure is their median.
TURNS = 9


@cache
def pairs(data: Path, name: str) -> list[Pair]:
    """Return the clean images and the noisy ones."""
    if name == VIDEO:
        with Image.open(data / "kodak24" / "kodim05.png") as picture:
            scene = np.asarray(picture.convert("L").resize((2400, 1600)))
        clean = np.array([scene[t : t + 1080, 2 * t : 2 * t + 1920] for t in range(12)])
        noisy = np.random.default_rng(0).normal(clean, 8).clip(0, 255)
        return [(clean, noisy.round().astype(np.uint8))]
    if name == VOLUME:
        clean = nibabel.load(data / "volumes" / "colin27.nii.gz").get_fdata()
        return [(clean, np.random.default_rng(0).normal(clean, 20))]
    if name.startswith("Kodak"):
        sigma = int(name.split()[-1])
        return list(protocol.images(data / "kodak24", sigma, [2, 8, 14, 20]))
    # Each crop is tiled by itself, as a photograph has one kind of noise.
    crops = list(protocol.images(data / name.lower()))
    return [tuple(map(tiled, pair)) for pair in crops[:: len(crops) // 3][:3]]


def tiled(crop: np.ndarray) -> np.ndarray:
    count = SIDE // len(crop)
    return np.tile(crop, (count, count, 1)).astype(np.uint8)


def serve(data: Path) -> None:
    """For each case's number, print the seconds, this thread's, and the PSNR."""
    for line in sys.stdin:
        method, name = CASES[int(line)]
        cleans, noisy = zip(*pairs(data, name), strict=True)
        start = time.process_time(), time.thread_time()
        results = [method.transform(image) for image in noisy]
        seconds = np.subtract((time.process_time(), time.thread_time()), start)
        psnr = np.mean(list(map(protocol.decibels, cleans, results)))
        print(*seconds / len(noisy), psnr, flush=True)


def main() -> None:
    parser = protocol.parser(__doc__)
    parser.add_argument(
        "checkout", type=Path, nargs="?", help="the other checkout's root"
    )
    parser.add_argument("--cases", type=int, nargs="+", default=range(len(CASES)))
    args, here = parser.parse_args(), Path(__file__).resolve()
    if args.checkout is None:
        return serve(args.data)
    servers = [
        subprocess.Popen(
            [sys.executable, here, args.data],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"PYTHONPATH": str(root.resolve())},
        )
        for root in (here.parents[2], args.checkout)
    ]

    def ask(case: int, side: int) -> list[float]:
        print(case, file=servers[side].stdin, flush=True)
        return list(map(float, servers[side].stdout.readline().split()))

    columns = "Processor seconds", "Times as fast", "Gain, dB", "On the calling thread"
    protocol.row("Method", "Image", *columns, header=True)
    for case in args.cases:
        turns = [[ask(case, side) for side in (0, 1)] for _ in range(1 + TURNS)][1:]
        new, old = np.median(turns, axis=0)
        ratio = np.median([theirs[0] / ours[0] for ours, theirs in turns])
        figures = f"{new[0]:.3g}", ratio, f"{new[2] - old[2]:+.2f}"
        method, name = CASES[case]
        protocol.row(f"`{method}`", name, *figures, f"{new[1] / new[0]:.1%}")
    for server in servers:
        server.communicate()


if __name__ == "__main__":
    main()
