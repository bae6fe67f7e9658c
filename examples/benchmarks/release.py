"""Processor time beside another checkout of sklr: warm, and taking turns in one run."""

import os
import subprocess
import sys
import time
from functools import cache
from pathlib import Path

import numpy as np
import protocol
from PIL import Image

from sklr import DtNFM, FastDtNFM

Pair = tuple[np.ndarray, np.ndarray]
PHOTOGRAPH = "4.2 megapixels, tiled from CC15"
VIDEO = "12 grey frames of 1080p, noise of 8"
CASES = [
    (FastDtNFM(effort="draft"), PHOTOGRAPH),
    (FastDtNFM(), PHOTOGRAPH),
    (FastDtNFM(effort="draft", axes="TYX"), VIDEO),
    (DtNFM(), "Kodak 14, noise of 25"),
    (FastDtNFM(), "Kodak 14, noise of 25"),
    (FastDtNFM(), "Kodak 14, noise of 50"),
    (FastDtNFM(effort="best"), "Kodak 14, noise of 50"),
]
#: The turns that count, after one that warms up. Each figure is their median.
TURNS = 9


@cache
def pair(data: Path, name: str) -> Pair:
    """Return the clean image and the noisy one."""
    if name == PHOTOGRAPH:
        crops = np.array(list(protocol.images(data / "cc15", None, [13, 14, 15])))
        rows = [np.concatenate(crops[(np.arange(4) + i) % 3], axis=2) for i in range(4)]
        clean, noisy = np.concatenate(rows, axis=1).astype(np.uint8)
        return clean, noisy
    if name == VIDEO:
        with Image.open(data / "kodak24" / "kodim05.png") as picture:
            scene = np.asarray(picture.convert("L").resize((2400, 1600)))
        clean = np.array([scene[t : t + 1080, 2 * t : 2 * t + 1920] for t in range(12)])
        noisy = np.random.default_rng(0).normal(clean, 8).clip(0, 255)
        return clean, noisy.round().astype(np.uint8)
    return next(protocol.images(data / "kodak24", int(name.split()[-1]), [14]))


def serve(data: Path) -> None:
    """For each case's number, print the seconds, this thread's, and the PSNR."""
    for line in sys.stdin:
        method, name = CASES[int(line)]
        clean, noisy = pair(data, name)
        start = time.process_time(), time.thread_time()
        result = method.transform(noisy)
        seconds = np.subtract((time.process_time(), time.thread_time()), start)
        error = np.mean((result.clip(0, 255).astype(float) - clean) ** 2)
        print(*seconds, 10 * np.log10(255**2 / error), flush=True)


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
