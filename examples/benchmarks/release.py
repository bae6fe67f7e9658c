"""Processor time beside another checkout of sklr: warm, and taking turns in one run."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import protocol

#: Our settings, the other checkout's, the images, and how often each is timed.
CASES: list[tuple[dict[str, Any], dict[str, Any], str, int]] = [
    (dict(sigma=25, effort="draft"), dict(sigma=25), "kodak", 3),
    (dict(effort="draft"), dict(sigma=25), "kodak", 3),
    ({}, {}, "kodak", 3),
    ({}, {}, "set12", 3),
    (dict(effort="best"), dict(effort="best"), "kodak", 1),
    ({}, {}, "camera", 3),
]
NAMES = {
    "kodak": "Kodak 2, 8, 14 and 20, noise of 25",
    "set12": "Set12 8 to 11, noise of 25",
    "camera": "8.4 megapixels, tiled from CC15",
}


def pictures(data: Path, name: str) -> list[Any]:
    if name == "kodak":
        return list(protocol.images(data / "kodak24", 25, [2, 8, 14, 20]))
    if name == "set12":
        return list(protocol.images(data / name, 25, [8, 9, 10, 11]))
    of_one_camera = protocol.images(data / "cc15", None, [13, 14, 15])
    crops = np.array(list(of_one_camera))
    rows = [np.concatenate(crops[(np.arange(8) + i) % 3], axis=2) for i in range(4)]
    return [np.concatenate(rows, axis=1).astype(np.uint8)]


def serve(data: Path) -> None:
    """For each line "case side picture": print the seconds, this thread's, and PSNR."""
    from sklr import FastDtNFM

    sets = {name: pictures(data, name) for name in NAMES}
    for line in sys.stdin:
        case, side, number = map(int, line.split())
        method = FastDtNFM(**CASES[case][side])
        clean, noisy = sets[CASES[case][2]][number]
        method.transform(noisy[:96, :96])
        start = time.process_time(), time.thread_time()
        result = method.transform(noisy)
        seconds = np.subtract((time.process_time(), time.thread_time()), start)
        print(*seconds, protocol.decibels(clean, result), flush=True)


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

    def ask(case: int, side: int, number: int) -> list[float]:
        print(case, side, number, file=servers[side].stdin, flush=True)
        return list(map(float, servers[side].stdout.readline().split()))

    columns = "Seconds", "Times as fast", "PSNR", "Gain", "On the calling thread"
    protocol.row("Ours", "The other's", "Images", *columns, header=True)
    for case in args.cases:
        ours, theirs, name, repeats = CASES[case]
        shape = 1 if name == "camera" else 4, repeats, 2
        runs = [ask(case, side, number) for number, _, side in np.ndindex(shape)]
        new, old = np.reshape(runs, (*shape, 3)).min(axis=1).mean(axis=0)
        figures = f"{new[0]:.3g}", old[0] / new[0], new[2], f"{new[2] - old[2]:+.3f}"
        protocol.row(
            ours or "default",
            theirs or "default",
            NAMES[name],
            *figures,
            f"{new[1] / new[0]:.1%}",
        )
    for server in servers:
        server.communicate()


if __name__ == "__main__":
    main()
