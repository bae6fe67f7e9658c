"""Quality on the public data sets, beside the published figures and bm3d."""

from typing import Any, NamedTuple

import protocol
from sklearn.base import clone

import sklr
from sklr import MCWNNM, NFRRM, WNNM, DtNFM, FastDtNFM, MWSpNM
from sklr.noise import Anscombe


class Case(NamedTuple):
    method: Any
    data: str
    sigma: Any = None
    numbers: Any = None
    published: float | None = None
    blind: bool = False
    #: The paper's own settings, which are scored beside the defaults.
    settings: dict[str, Any] | None = None
    #: Where they are from, if not from the paper's text.
    source: str = ""


UNEQUAL, THIRD, SIXTH = (30, 10, 50), range(1, 25, 3), range(2, 25, 6)
#: The images of the SFNLTV paper that Set12 has, but Barbara, with its own settings.
FIVE = 1, 2, 3, 8, 10
OTHER_EFFORTS = [FastDtNFM(effort=effort) for effort in ("fast", "best")]
LOOP = dict(patch_size=6, stride=5, search_radius=20, delta=0.1)
TABLE_V = LOOP | dict(group_size=60, gamma=1.0, alpha=1.8, t=2)
PAPERS = {
    "dtnfm": [
        Case(DtNFM(), "kodak24", (20, 35, 5), None, 33.52)._replace(
            settings=TABLE_V | dict(n_passes=3, lam=0.8, rho=0.3)
        ),
        Case(DtNFM(), "kodak24", UNEQUAL, None, 31.94)._replace(
            settings=TABLE_V | dict(n_passes=2, lam=1.0, rho=0.5)
        ),
        Case(DtNFM(), "kodak24", UNEQUAL, None, 31.94, source="script")._replace(
            settings=LOOP
            | dict(
                group_size=70, gamma=1.0, alpha=3.0, t=3, n_passes=4, lam=1.0, rho=0.6
            )
        ),
        Case(DtNFM(), "kodak24-varying", None, THIRD, 35.54)._replace(
            settings=TABLE_V
            | dict(patch_size=4, stride=3, n_passes=3, alpha=1.5, lam=0.8, rho=0.45)
        ),
        Case(DtNFM(), "cc15", None, None, 38.32)._replace(
            settings=TABLE_V
            | dict(n_passes=2, delta=0.0, t=0, alpha=2.0, lam=2.3, rho=0.9)
        ),
        Case(sklr.NNFNM(), "kodak24", UNEQUAL, SIXTH, 30.80),
    ],
    "mcwnnm": [
        Case(MCWNNM(), "kodak24", (40, 20, 30), SIXTH, 28.94)._replace(
            settings=LOOP | dict(group_size=70, lam=1.0, rho=3.0, n_passes=8, gamma=0.6)
        ),
        Case(MCWNNM(), "cc15", None, None, 37.71)._replace(
            settings=LOOP | dict(group_size=70, lam=1.0, rho=6.0, n_passes=2, delta=0.0)
        ),
        Case(WNNM(), "set12", 25, None, 30.26)._replace(
            settings=dict(
                patch_size=7, group_size=80, stride=2, n_passes=12, gamma=0.56
            )
        ),
    ],
    "mwspnm": [
        Case(MWSpNM(), "cc15", None, None, 37.97)._replace(
            settings=dict(
                patch_size=7, group_size=70, stride=4, search_radius=20, p=0.99
            )
        ),
        Case(sklr.MCWSNM(), "cc15", None, None, 37.84),
    ],
    "nfrrm": [
        Case(NFRRM(), "set12", 30, [4], 28.04)._replace(
            settings=dict(patch_size=7, group_size=60, alpha=2.4, delta=0.1)
        ),
        Case(sklr.RRC(), "set12", 30, [4], 27.63),
    ],
    "sfnltv": [
        Case(sklr.NLTV(), "set12", 20, FIVE, 30.49)._replace(
            settings=dict(patch_size=9, lam=0.75)
        ),
        Case(sklr.SFNLTV(), "set12", 20, FIVE, 30.75)._replace(
            settings=dict(patch_size=9, lam=0.55, freq_lam=0.1, n_iter=50)
        ),
        Case(sklr.LSFNLTV(), "set12", 20, FIVE, 31.13)._replace(
            settings=dict(patch_size=9, lam=0.25, freq_lam=0.55)
        ),
    ],
}
SUITES = PAPERS | {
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
    source = case.source and f", by the authors' {case.source}"
    return f"`{name}`{source}", f"{case.data} {numbers}".strip(), noise


def main() -> None:
    parser = protocol.parser(__doc__)
    parser.add_argument("suite", choices=SUITES)
    parser.add_argument("--only", default="", help="run the rows with this text")
    args = parser.parse_args()
    of_paper = args.suite in PAPERS
    columns = "Published, Its settings, Our defaults" if of_paper else "PSNR, SSIM"
    protocol.row(*f"Method, Images, Noise, {columns}, Seconds".split(", "), header=True)
    for case in SUITES[args.suite]:
        if args.only not in " ".join(labels(case)):
            continue
        pairs = list(protocol.images(args.data / case.data, case.sigma, case.numbers))
        sigma = None if case.blind else case.sigma
        score = protocol.means(case.method, pairs, sigma)
        figures: list[Any] = [score.psnr, f"{score.ssim:.4f}"]
        if of_paper:
            figures = [case.published, None, score.psnr]
        if case.settings:
            method = clone(case.method).set_params(**case.settings)
            figures[1] = protocol.means(method, pairs, sigma).psnr
        protocol.row(*labels(case), *figures, score.seconds)


if __name__ == "__main__":
    main()
