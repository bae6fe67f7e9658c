"""Quality on the public data sets, with our defaults, and beside bm3d."""

from typing import Any, NamedTuple

import protocol

import sklr
from sklr import DtNFM, FastDtNFM
from sklr.noise import Anscombe


class Case(NamedTuple):
    method: Any
    data: str
    sigma: Any = None
    numbers: Any = None
    blind: bool = False


UNEQUAL, THIRD, SIXTH = (30, 10, 50), range(1, 25, 3), range(2, 25, 6)
OTHER_EFFORTS = [FastDtNFM(effort=effort) for effort in ("fast", "best")]
SUITES = {
    "dtnfm": [
        Case(DtNFM(), "kodak24", (20, 35, 5)),
        Case(DtNFM(), "kodak24", UNEQUAL),
        Case(DtNFM(), "kodak24-varying", numbers=THIRD),
        Case(DtNFM(), "cc15"),
        Case(sklr.NNFNM(), "kodak24", UNEQUAL, SIXTH),
    ],
    "mcwnnm": [
        Case(sklr.MCWNNM(), "kodak24", (40, 20, 30), SIXTH),
        Case(sklr.MCWNNM(), "cc15"),
        Case(sklr.WNNM(), "set12", 25),
    ],
    "mwspnm": [Case(sklr.MWSpNM(), "cc15"), Case(sklr.MCWSNM(), "cc15")],
    "nfrrm": [Case(method, "set12", 30, [4]) for method in (sklr.NFRRM(), sklr.RRC())],
    "sfnltv": [
        Case(method, "set12", 20, (1, 2, 3, 8, 10))
        for method in (sklr.NLTV(), sklr.SFNLTV(), sklr.LSFNLTV())
    ],
    "fast": [
        Case(FastDtNFM(), "kodak24", UNEQUAL),
        Case(FastDtNFM(), "kodak24", UNEQUAL, blind=True),
        *(Case(method, "set12", 25, blind=True) for method in OTHER_EFFORTS),
        Case(FastDtNFM(), "kodak24-varying", numbers=THIRD),
    ],
    "real": [
        Case(FastDtNFM(), "sidd", numbers=range(1, 41)),
        Case(FastDtNFM(), "sidd", numbers=range(41, 81)),
        Case(DtNFM(), "sidd", numbers=range(41, 81)),
        Case(FastDtNFM(), "fmd"),
        Case(Anscombe(FastDtNFM()), "fmd"),
        Case(FastDtNFM(), "cc15"),
        Case(FastDtNFM(), "polyu"),
    ],
    "peers": [
        Case(method, data, sigma, numbers, blind=method is not protocol.bm3d)
        for data, numbers in (("kodak24", SIXTH), ("set12", None))
        for sigma in (10, 25, 50)
        if (data, sigma) != ("kodak24", 25)  # which efforts.py has
        for method in (protocol.bm3d, FastDtNFM())
    ],
}


def labels(case: Case) -> tuple[str, str, str]:
    name = getattr(case.method, "__name__", None) or repr(case.method)
    some = [*(case.numbers or ())]
    numbers = ", ".join(map(str, some if len(some) < 6 else [*some[:2], "…", some[-1]]))
    noise = f"{case.sigma or 'its own'}" + ", blind" * (case.blind or not case.sigma)
    return f"`{name}`", f"{case.data} {numbers}".strip(), noise


def main() -> None:
    parser = protocol.parser(__doc__)
    parser.add_argument("suite", choices=SUITES)
    parser.add_argument("--only", default="", help="run the rows with this text")
    args = parser.parse_args()
    protocol.row("Method", "Images", "Noise", "PSNR", "SSIM", "Seconds", header=True)
    for case in SUITES[args.suite]:
        if args.only not in " ".join(labels(case)):
            continue
        pairs = list(protocol.images(args.data / case.data, case.sigma, case.numbers))
        sigma = None if case.blind else case.sigma
        score = protocol.means(case.method, pairs, sigma)
        protocol.row(*labels(case), score.psnr, f"{score.ssim:.4f}", score.seconds)


if __name__ == "__main__":
    main()
