"""What FastDtNFM() does to pictures that have little noise, or none added."""

import numpy as np
import protocol

from sklr import FastDtNFM


def report(check: str, images: str, values: list[float]) -> None:
    protocol.row(check, images, min(values), np.mean(values))


def psnr(clean: np.ndarray, image: np.ndarray) -> float:
    return min(protocol.decibels(clean, image), 100.0)


def main() -> None:
    data, denoise = protocol.parser(__doc__).parse_args().data, FastDtNFM().transform
    protocol.row("Check", "Images", "Worst, dB", "Mean, dB", header=True)
    for name in ("kodak24", "set12"):
        gains, changes = [], []
        for clean, noisy in protocol.images(data / name, 3):
            gains.append(psnr(clean, denoise(noisy)) - psnr(clean, noisy))
            changes.append(psnr(clean, denoise(clean)))
        report("Gain in PSNR with noise of 3", name, gains)
        report("A clean picture against its result", name, changes)
        if name == "kodak24":
            report("The same, for two textured ones", "kodak24 5, 13", changes[4:13:8])


if __name__ == "__main__":
    main()
