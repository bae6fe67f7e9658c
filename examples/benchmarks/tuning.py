"""How well, and how quickly, a search recovers from a poor lam."""

import protocol

from sklr import FastDtNFM
from sklr.model_selection import OptunaSearch


def main() -> None:
    folder = protocol.parser(__doc__).parse_args().data / "kodak24"
    clean, noisy = (x[:512, :512] for x in next(protocol.images(folder, 25, [11])))
    unseen = list(protocol.images(folder, 25, range(2, 25, 6)))

    defaults = protocol.means(FastDtNFM(), unseen).psnr

    def report(name: str, estimator: FastDtNFM, seconds: float | None = None) -> None:
        gain = protocol.means(estimator, unseen).psnr - defaults
        protocol.row(name, f"{gain:+.2f}", seconds)

    protocol.row("Settings", "Gain, dB", "Seconds for 30 trials", header=True)
    report("`lam=0.6`", FastDtNFM(lam=0.6))
    for name, target in ("PSNR", clean), ("SURE", None):
        search = OptunaSearch(FastDtNFM(lam=0.6), data_range=255)
        seconds = protocol.timed(search.fit, noisy, target)[1]
        report(f"Tuned from there by {name}", search.best_estimator_, seconds)


if __name__ == "__main__":
    main()
