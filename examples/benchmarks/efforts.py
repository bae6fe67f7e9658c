"""PSNR against processor time, on one thread: our efforts beside the quickest peers."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import protocol
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from sklr import DtNFM, FastDtNFM

SIGMA, NUMBERS = 25, [2, 8, 14, 20]
#: bm3dcpu transforms no colours. On these axes, white noise keeps its level.
OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])
#: Its step and search range. It does best when told 1.4 times the true noise.
BM3DCPU, BM3DCPU_GAIN = [(8, 9), (6, 9), (3, 16)], 1.4
Point = tuple[str, float, float]


def measure(method: protocol.Method, pairs: list[Any]) -> tuple[float, float]:
    """Return the mean processor seconds, and the mean PSNR."""
    method(pairs[0][1][:64, :64], SIGMA)
    found = []
    for clean, noisy in pairs:
        seconds: list[float] = []
        while len(seconds) < 3 and sum(seconds) < 1.5:
            start = time.process_time()
            result = method(noisy, SIGMA)
            seconds.append(time.process_time() - start)
        found.append((min(seconds), protocol.decibels(clean, result)))
    return tuple(np.mean(found, axis=0))


def bm3dcpu(python: str, pairs: list[Any]) -> list[Point]:
    """Run vapoursynth-bm3dcpu in another interpreter."""
    planes = np.array(
        [np.moveaxis(noisy @ OPPONENT.T, 2, 0) for _, noisy in pairs], "f4"
    )
    points, script = [], Path(__file__).with_name("run_bm3dcpu.py")
    with tempfile.TemporaryDirectory() as folder:
        for step, reach in BM3DCPU:
            np.save(path := f"{folder}/planes.npy", planes / 255)
            arguments = map(str, (script, path, BM3DCPU_GAIN * SIGMA, step, reach))
            seconds = json.loads(subprocess.check_output([python, *arguments]))
            results = 255 * np.moveaxis(np.load(path), 1, 3) @ OPPONENT
            scores = [
                protocol.decibels(own[0], x)
                for own, x in zip(pairs, results, strict=True)
            ]
            points.append((f"step {step}", seconds, float(np.mean(scores))))
    return points


def draw(lines: dict[str, list[Point]], path: Path) -> None:
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    panel = figure.subplots()
    for name, points in lines.items():
        _, seconds, scores = zip(*points, strict=True)
        panel.semilogx(
            seconds,
            scores,
            "o-",
            label=name,
            linewidth=2.5 if name == "FastDtNFM" else 1,
        )
        for label, *place in points:
            shift = (-12, 7) if name == "FastDtNFM" else (5, -11)
            panel.annotate(label, place, shift, textcoords="offset points", size=8)
    panel.set(xlabel="Processor seconds for 768 × 512 pixels", ylabel="PSNR, dB")
    panel.xaxis.set_major_formatter("{x:g}")
    panel.legend(loc="lower right")
    panel.margins(y=0.08)
    panel.grid(alpha=0.3)
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = protocol.parser(__doc__)
    parser.add_argument("--python", help="an interpreter with vapoursynth-bm3dcpu")
    parser.add_argument("--plot", type=Path, default=Path("efforts.png"))
    args = parser.parse_args()
    pairs = list(protocol.images(args.data / "kodak24", SIGMA, NUMBERS))
    efforts = "draft", "fast", "default", "best"
    methods = {
        "FastDtNFM": {e: protocol.ours(FastDtNFM(effort=e, n_jobs=1)) for e in efforts},
        "DtNFM": {"": protocol.ours(DtNFM(n_jobs=1))},
        "bm3d": {"": protocol.bm3d},
        "OpenCV NL-means": {"": protocol.opencv_nl_means},
        "scikit-image NL-means": {"": protocol.skimage_nl_means},
    }
    lines: dict[str, list[Point]] = {}
    for name, settings in methods.items():
        try:
            with threadpool_limits(1):
                lines[name] = [
                    (label, *measure(own, pairs)) for label, own in settings.items()
                ]
        except ImportError as error:
            print(f"{name} is left out: {error}.", file=sys.stderr)
    try:
        lines["bm3dcpu"] = bm3dcpu(args.python or sys.executable, pairs)
    except (OSError, subprocess.CalledProcessError):
        print(
            "bm3dcpu is left out: give --python an interpreter that has it.",
            file=sys.stderr,
        )
    protocol.row("Method", "Setting", "Processor seconds", "PSNR", header=True)
    for name, points in lines.items():
        for label, seconds, score in points:
            protocol.row(name, label, f"{seconds:.3g}", score)
    draw(lines, args.plot)


if __name__ == "__main__":
    main()
