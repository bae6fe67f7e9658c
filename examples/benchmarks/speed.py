"""Speed beside other denoisers: in one run, all warm, on the same cores."""

from functools import partial
from typing import Any

import protocol

import sklr
from sklr import DtNFM, FastDtNFM
from sklr.noise import add_noise

EFFORTS = "draft", "fast", "default", "best"


def compare(
    title: str, clean: Any, methods: dict[str, protocol.Method], sigma: float = 25
) -> None:
    """Time each method on one image. The first is the peer for the ratios."""
    noisy, peer = add_noise(clean, sigma, random_state=0), None
    print(f"\n{title}\n")
    ratio = f"Times as fast as {next(iter(methods))}"
    protocol.row("Method", "Seconds", ratio, "PSNR", header=True)
    for name, method in methods.items():
        run = partial(protocol.means, method, [(clean, noisy)], sigma)
        score = run()
        repeats = 4 if score.seconds < 2 else 0
        seconds = min([score.seconds, *(run().seconds for _ in range(repeats))])
        peer = peer or seconds
        protocol.row(name, f"{seconds:.3g}", f"{peer / seconds:.3g}", score.psnr)


def blind(*estimators: Any) -> dict[str, protocol.Method]:
    """Time our methods with their noise estimate, though the peers are told sigma."""
    return {f"`{e}`": lambda noisy, sigma, e=e: e.transform(noisy) for e in estimators}


def main() -> None:
    parser = protocol.parser(__doc__)
    parser.add_argument("table", choices=("colour", "grey", "threads"))
    args = parser.parse_args()
    kodak = protocol.read(args.data / "kodak24" / "kodim23.png")
    square, grey = kodak[:, 128:640], protocol.read(args.data / "set12" / "01.png")
    efforts = [FastDtNFM(effort=effort) for effort in EFFORTS]
    bm3d = {"the `bm3d` package": protocol.bm3d}
    opencv = {"OpenCV NL-means": protocol.opencv_nl_means}
    skimage = {"scikit-image NL-means": protocol.skimage_nl_means}

    def named(names: str) -> dict[str, protocol.Method]:
        return blind(*(getattr(sklr, name)() for name in names.split()))

    if args.table == "colour":
        methods = blind(*efforts) | named("DtNFM NNFNM MCWNNM MCWSNM MWSpNM")
        compare("512 x 512 colour", square, bm3d | opencv | skimage | methods)
    elif args.table == "grey":
        peers = bm3d | skimage | {"scikit-image TV": protocol.skimage_tv}
        others = named("WNNM NFRRM RRC NLTV FNLTV SFNLTV LSFNLTV")
        compare("256 x 256 grey", grey, peers | blind(*efforts[2:]) | others)
    else:
        estimators = [kind(n_jobs=n) for kind in (FastDtNFM, DtNFM) for n in (2, 1)]
        compare("512 x 512 colour", square, opencv | blind(*estimators))


if __name__ == "__main__":
    main()
