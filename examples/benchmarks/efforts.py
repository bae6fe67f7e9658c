"""PSNR against processor time, on one thread: our efforts beside the quickest peers."""

import json
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import protocol
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from sklr import DtNFM, FastDtNFM

SIGMA, NUMBERS = 25, [2, 8, 14, 20]
#: The real photograph, in CC15. Peers get the best of these multiples of its noise.
PHOTOGRAPH, MULTIPLES = 13, (2, 3, 4.5)
#: bm3dcpu transforms no colours. On these axes, white noise keeps its level.
OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])
#: Its step and search range.
BM3DCPU = [(8, 9), (6, 9), (3, 16)]
#: It does best when it is told this multiple of the level.
BM3DCPU_GAIN = 1.4
Pairs = list[tuple[np.ndarray, np.ndarray]]
#: The processor seconds, and the PSNR.
Point = tuple[float, float]
Lines = dict[str, dict[str, Point]]


def measure(method: protocol.Method, pairs: Pairs, sigma: float | None) -> Point:
    method(pairs[0][1][:64, :64], sigma)
    found = []
    for clean, noisy in pairs:
        seconds: list[float] = []
        while len(seconds) < 3 and sum(seconds) < 1.5:
            start = time.process_time()
            result = method(noisy, sigma)
            seconds.append(time.process_time() - start)
        found.append((min(seconds), protocol.decibels(clean, result)))
    return tuple(np.mean(found, axis=0))


def bm3dcpu(python: str, step: int, reach: int, pairs: Pairs, sigma: float) -> Point:
    """Run vapoursynth-bm3dcpu in another interpreter."""
    planes = np.array([np.moveaxis(x @ OPPONENT.T, 2, 0) for _, x in pairs], "f4")
    script = Path(__file__).with_name("run_bm3dcpu.py")
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := f"{folder}/planes.npy", planes / 255)
        arguments = map(str, (script, path, BM3DCPU_GAIN * sigma, step, reach))
        seconds = json.loads(subprocess.check_output([python, *arguments]))
        results = 255 * np.moveaxis(np.load(path), 1, 3) @ OPPONENT
    scores = map(protocol.decibels, (clean for clean, _ in pairs), results)
    return seconds, float(np.mean(list(scores)))


def compare(
    python: str, pairs: Pairs, ours: float | None, theirs: list[float]
) -> Lines:
    """Tell our methods one level, and each peer the best of some."""
    efforts = "draft", "fast", "default", "best"
    estimators = {"FastDtNFM": {e: FastDtNFM(effort=e, n_jobs=1) for e in efforts}}
    estimators["DtNFM"] = {"": DtNFM(n_jobs=1)}
    lines = {
        name: {k: measure(protocol.ours(v), pairs, ours) for k, v in settings.items()}
        for name, settings in estimators.items()
    }
    peers = {
        "bm3d": {"": partial(measure, protocol.bm3d)},
        "OpenCV NL-means": {"": partial(measure, protocol.opencv_nl_means)},
        "scikit-image NL-means": {"": partial(measure, protocol.skimage_nl_means)},
        "bm3dcpu": {f"step {s}": partial(bm3dcpu, python, s, r) for s, r in BM3DCPU},
    }
    for name, settings in peers.items():
        try:
            lines[name] = {
                label: max((run(pairs, sigma) for sigma in theirs), key=lambda p: p[1])
                for label, run in settings.items()
            }
        except (ImportError, OSError, subprocess.CalledProcessError) as error:
            print(f"{name} is left out: {error}.", file=sys.stderr)
    return lines


def draw(problems: dict[str, Lines], path: Path) -> None:
    figure = Figure(figsize=(11, 4.5), layout="constrained")
    for panel, (title, lines) in zip(
        figure.subplots(1, 2), problems.items(), strict=True
    ):
        for name, points in lines.items():
            width, shift = (2.5, (-12, 7)) if name == "FastDtNFM" else (1, (5, -11))
            panel.semilogx(
                *np.transpose([*points.values()]), "o-", label=name, lw=width
            )
            for label, place in points.items():
                panel.annotate(label, place, shift, textcoords="offset points", size=8)
        panel.set(title=title, xlabel="Processor seconds", ylabel="PSNR, dB")
        panel.xaxis.set_major_formatter("{x:g}")
        panel.margins(y=0.08)
        panel.grid(alpha=0.3)
    figure.axes[0].legend(loc="lower right")
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = protocol.parser(__doc__)
    parser.add_argument(
        "--python", default=sys.executable, help="one that has vapoursynth-bm3dcpu"
    )
    parser.add_argument("--plot", type=Path, default=Path("efforts.png"))
    args = parser.parse_args()
    kodak = list(protocol.images(args.data / "kodak24", SIGMA, NUMBERS))
    real = list(protocol.images(args.data / "cc15", None, [PHOTOGRAPH]))
    levels = [m * np.subtract(*real[0]).std() for m in MULTIPLES]
    with threadpool_limits(1):
        white = compare(args.python, kodak, SIGMA, [SIGMA])
        camera = compare(args.python, real, None, levels)
    columns = "Kodak: seconds", "PSNR", "Photograph: seconds", "PSNR"
    protocol.row("Method", "Setting", *columns, header=True)
    for name, points in white.items():
        for label, (seconds, score) in points.items():
            more, other = camera[name][label]
            protocol.row(name, label, f"{seconds:.3g}", score, f"{more:.3g}", other)
    titles = "White noise, 768 × 512 pixels", "A real photograph, 512 × 512 pixels"
    draw(dict(zip(titles, (white, camera), strict=True)), args.plot)


if __name__ == "__main__":
    main()
