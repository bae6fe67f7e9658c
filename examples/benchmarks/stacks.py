"""Volumes and hyperspectral images, blind, beside plane by plane and the peers."""

from pathlib import Path
from typing import Any

import nibabel
import numpy as np
import protocol

from sklr import FastDtNFM


def load(data: Path, name: str) -> np.ndarray:
    if name == "colin27":
        brain = nibabel.load(data / "volumes" / "colin27.nii.gz").get_fdata()
        return np.ascontiguousarray(brain[58:122, 76:140, 58:122])
    cube = np.load(data / "spectral" / f"{name}.npz")["cube"].astype(float)
    return cube * (255 / cube.max())


def ours(axes: str) -> dict[str, protocol.Method]:
    method = FastDtNFM(axes=axes)
    return {f"`{method}`": lambda noisy, _: method.transform(noisy)}


def bm4d(noisy: np.ndarray, sigma: float) -> np.ndarray:
    import bm4d as peer

    return peer.bm4d(noisy, sigma)


def dipy_nl_means(noisy: np.ndarray, sigma: float) -> np.ndarray:
    from dipy.denoise.nlmeans import nlmeans

    return nlmeans(noisy, sigma, rician=False, num_threads=-1)


def main() -> None:
    data = protocol.parser(__doc__).parse_args().data
    peers = {"the `bm4d` package": bm4d, "DIPY's NL-means": dipy_nl_means}
    cases: list[Any] = [
        ("colin27", 20, peers | ours("NYX") | ours("ZYX")),
        *((name, 25, ours("YXN") | ours("YXC")) for name in ("jasper", "toy")),
    ]
    FastDtNFM().transform(np.random.default_rng(0).normal(size=(64, 64)))
    protocol.row("Data", "Noise", "Method", "PSNR", "Seconds", header=True)
    for name, sigma, methods in cases:
        clean = load(data, name)
        noisy = clean + sigma * np.random.default_rng(0).standard_normal(clean.shape)
        for label, method in methods.items():
            result, seconds = protocol.timed(method, noisy, sigma)
            for _ in range(2 if seconds < 1 else 0):
                seconds = min(seconds, protocol.timed(method, noisy, sigma)[1])
            error = np.mean((result.clip(0, 255) - clean) ** 2)
            protocol.row(name, sigma, label, 10 * np.log10(255**2 / error), seconds)


if __name__ == "__main__":
    main()
