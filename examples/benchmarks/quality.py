"""Quality on the public data sets, beside the published figures and bm3d."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import protocol

from sklr import MCWNNM, MCWSNM, NFRRM, NNFNM, RRC, WNNM, DtNFM, FastDtNFM, MWSpNM


class Case(NamedTuple):
    method: Any
    data: str
    sigma: Any = None
    numbers: Any = None
    published: float | None = None
    published_seconds: int | None = None
    blind: bool = False


UNEQUAL, THIRD, SIXTH = (30, 10, 50), range(1, 25, 3), range(2, 25, 6)
EFFORTS = [FastDtNFM(effort=effort) for effort in ("fast", "default", "best")]
SUITES = {
    "fast": [
        Case(FastDtNFM(), "kodak24", UNEQUAL),
        Case(FastDtNFM(), "kodak24", UNEQUAL, blind=True),
        Case(FastDtNFM(), "set12", 25),
        *(Case(method, "set12", 25, blind=True) for method in EFFORTS),
        Case(FastDtNFM(), "kodak24-varying", numbers=THIRD),
    ],
    "real": [
        Case(FastDtNFM(), "sidd", numbers=range(1, 41)),
        Case(FastDtNFM(), "sidd", numbers=range(41, 81)),
        Case(DtNFM(), "sidd", numbers=range(41, 81)),
        Case(FastDtNFM(), "fmd"),
        Case(FastDtNFM(), "cc15"),
        Case(FastDtNFM(), "polyu"),
    ],
    "peers": [
        Case(protocol.bm3d, "kodak24", 25, SIXTH),
        *(Case(method, "kodak24", 25, SIXTH, blind=True) for method in EFFORTS),
        Case(DtNFM(lam=0.8), "kodak24", 25, SIXTH, blind=True),
        Case(protocol.opencv_nl_means, "kodak24", 25, SIXTH),
        Case(protocol.bm3d, "set12", 25),
        Case(DtNFM(lam=0.8), "set12", 25, blind=True),
    ],
    "dtnfm": [
        Case(DtNFM(), "kodak24", UNEQUAL, None, 31.94, 709),
        Case(DtNFM(), "kodak24", (20, 35, 5), None, 33.52, 582),
        Case(DtNFM(), "cc15", None, None, 38.32, 326),
        Case(DtNFM(), "kodak24-varying", None, THIRD, 35.54, 835),
    ],
    "lowrank": [
        Case(WNNM(), "set12", 25, published=30.26),
        Case(NFRRM(), "set12", 30, [4], 28.04),
        Case(RRC(), "set12", 30, [4], 27.63),
        Case(MWSpNM(), "cc15", None, range(3, 16, 3), 37.97),
        Case(MCWSNM(), "cc15", None, range(3, 16, 3), 37.84, 294),
        Case(MCWSNM(), "kodak24", UNEQUAL, SIXTH, None, 974),
        Case(MCWSNM(), "kodak24-varying", None, SIXTH, None, 254),
        Case(NNFNM(), "kodak24", UNEQUAL, SIXTH, 30.80, 583),
        Case(MCWNNM(), "cc15", None, None, 37.71, 295),
        Case(MCWNNM(), "kodak24", (40, 20, 30), published=29.31),
    ],
}


def measure(case: Case, data: Path) -> np.ndarray:
    """Return the mean PSNR, SSIM and seconds over the images of a case."""
    method = case.method if callable(case.method) else protocol.ours(case.method)
    sigma, results = None if case.blind else case.sigma, []
    for clean, noisy in protocol.images(data / case.data, case.sigma, case.numbers):
        if not results:
            method(noisy[:64, :64], sigma)  # warm up
        result, seconds = protocol.timed(method, noisy, sigma)
        results.append([*protocol.scores(clean, result), seconds])
    return np.mean(results, axis=0)


def main() -> None:
    parser = protocol.parser(__doc__)
    parser.add_argument("suite", choices=SUITES)
    parser.add_argument("--only", default="", help="run the rows with this text")
    args = parser.parse_args()
    columns = "Method, Images, Noise, PSNR, SSIM, Seconds, Published, Published seconds"
    protocol.row(*columns.split(", "), header=True)
    for case in SUITES[args.suite]:
        name = getattr(case.method, "__name__", None) or repr(case.method)
        some = [*(case.numbers or ())]
        numbers = ", ".join(
            map(str, some if len(some) < 6 else [*some[:2], "…", some[-1]])
        )
        blind = case.blind or not case.sigma
        noise = f"{case.sigma or 'its own'}" + ", blind" * blind
        labels = f"`{name}`", f"{case.data} {numbers}".strip(), noise
        if args.only not in " ".join(labels):
            continue
        psnr, ssim, seconds = measure(case, args.data)
        published = case.published, case.published_seconds
        protocol.row(*labels, psnr, f"{ssim:.4f}", seconds, *published)


if __name__ == "__main__":
    main()
