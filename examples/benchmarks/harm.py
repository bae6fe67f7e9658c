"""What FastDtNFM() does to pictures that have little noise, or none added."""

import numpy as np
import protocol

from sklr import FastDtNFM


def main() -> None:
    data = protocol.parser(__doc__).parse_args().data
    protocol.row("Check", "Images", "Worst, dB", "Mean, dB", header=True)
    for name in ("kodak24", "set12"):
        gains, changes = [], []
        for clean, noisy in protocol.images(data / name, 3):
            before, after = (
                protocol.scores(clean, x)[0]
                for x in (noisy, FastDtNFM().transform(noisy))
            )
            gains.append(after - before)
            changes.append(
                min(protocol.scores(clean, FastDtNFM().transform(clean))[0], 100)
            )
        protocol.row("Gain in PSNR with noise of 3", name, min(gains), np.mean(gains))
        protocol.row(
            "A clean picture against its result", name, min(changes), np.mean(changes)
        )
        if name == "kodak24":
            protocol.row(
                "The same, for the most textured",
                "kodak24 5, 13",
                min(changes[4], changes[12]),
                np.mean(changes[4:13:8]),
            )


if __name__ == "__main__":
    main()
