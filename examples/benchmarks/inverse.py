"""Blur, noise of a known spectrum, and missing pixels, as the literature poses them.

The peers need NumPy under 2.4.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import protocol
from numpy import fft
from protocol import decibels, read, row
from scipy.signal import fftconvolve
from skimage import restoration

from sklr import FastDtNFM
from sklr.inverse import Deblur
from sklr.noise import NoiseModel

NAMES = {1: "Cameraman", 2: "House", 8: "Lena", 9: "Barbara"}
#: Zhang, Zhao and Gao (2014), who tune GSR for each blur.
GSR = {1: 6.15, 2: 8.53, 8: 6.52, 9: 5.15}
#: The peers from scikit-image get the best of these for each picture.
BALANCES = np.geomspace(1e-4, 1, 9)
ITERATIONS = 3, 10, 30, 100


class Problem(NamedTuple):
    clean: np.ndarray
    observed: np.ndarray
    #: The PSF or the PSD, if there is one.
    known: np.ndarray
    sigma: float


Solver = Callable[[Problem], np.ndarray]


def radii(reach: int) -> np.ndarray:
    return np.hypot(*np.indices((2 * reach + 1,) * 2) - reach)


def six_blurs(clean: np.ndarray, seed: int) -> Iterator[Problem]:
    """Those of Danielyan, Katkovnik and Egiazarian (2012), which wrap around."""
    binomial = np.array([1.0, 4, 6, 4, 1])
    for psf, variance in [
        (1 / (1 + radii(7) ** 2), 2),
        (1 / (1 + radii(7) ** 2), 8),
        (np.ones((9, 9)), None),  # for a ratio of 40 dB
        (np.outer(binomial, binomial), 49),
        (np.exp(-((radii(12) / 1.6) ** 2) / 2), 4),
        (np.exp(-((radii(12) / 0.4) ** 2) / 2), 64),
    ]:
        psf = psf / psf.sum()
        blurred = fftconvolve(np.pad(clean, len(psf) // 2, "wrap"), psf, "valid")
        sigma = (variance or blurred.var() / 1e4) ** 0.5
        yield Problem(
            clean, np.random.default_rng(seed).normal(blurred, sigma), psf, sigma
        )


def shaken(clean: np.ndarray, psf: np.ndarray, sigma: float, seed: int) -> Problem:
    """The scene goes on beyond the frame."""
    blurred, rim = fftconvolve(clean, psf, "valid"), len(psf) // 2
    observed = np.random.default_rng(seed).normal(blurred, sigma)
    return Problem(clean[rim:-rim, rim:-rim], observed, psf, sigma)


def eight_spectra(clean: np.ndarray, seed: int, sigma: float = 36) -> Iterator[Problem]:
    """Those of Makinen, Azzari and Foi (2020): four, and each with a white floor."""
    bell, frequencies = np.exp(-(radii(50) ** 2) / 200), fft.fftfreq(256)
    pink = (np.hypot(frequencies[:, None], frequencies) + 0.01) ** -0.5
    kernels = [
        16 - np.abs(np.arange(-15.0, 16))[None],
        np.cos(radii(50)) * bell,
        np.cos(np.indices(bell.shape).sum(axis=0) - 100) * bell,
        fft.fftshift(fft.ifft2(pink).real),
    ]
    for kernel in kernels[:]:
        power = np.abs(fft.fft2(kernel, (256, 256))) ** 2 / np.sum(kernel**2)
        kernels.append(fft.fftshift(fft.ifft2(np.sqrt(0.2 + 0.8 * power)).real))
    for kernel in kernels:
        kernel = kernel * sigma / np.linalg.norm(kernel)
        white = np.random.default_rng(seed).normal(
            size=np.add(clean.shape, kernel.shape) - 1
        )
        psd = np.abs(fft.fft2(kernel, clean.shape)) ** 2
        yield Problem(clean, clean + fftconvolve(white, kernel, "valid"), psd, sigma)


def half_missing(clean: np.ndarray, seed: int, sigma: float = 5) -> Problem:
    random = np.random.default_rng(seed)
    missing = random.random(clean.shape) < 0.5
    return Problem(
        clean, np.where(missing, np.nan, random.normal(clean, sigma)), missing, sigma
    )


def best(problem: Problem, results: Iterable[np.ndarray]) -> np.ndarray:
    return max(results, key=lambda result: decibels(problem.clean, result))


def wiener(p: Problem) -> np.ndarray:
    return best(
        p, (restoration.wiener(p.observed, p.known, b, clip=False) for b in BALANCES)
    )


def richardson_lucy(p: Problem) -> np.ndarray:
    rim = 2 * len(p.known)  # it takes what lies beyond the frame for black
    wide = np.pad(p.observed.clip(0.1), rim, "edge")
    results = (
        restoration.richardson_lucy(wide, p.known, n, clip=False) for n in ITERATIONS
    )
    return best(p, (result[rim:-rim, rim:-rim] for result in results))


def bm3d_deblurring(p: Problem) -> np.ndarray:
    import bm3d

    observed = p.observed[..., None] / 255  # it misreads a picture with no channels
    return 255 * bm3d.bm3d_deblurring(observed, p.sigma / 255, p.known).squeeze()


def bm3d_with_psd(p: Problem) -> np.ndarray:
    import bm3d

    return 255 * bm3d.bm3d(p.observed / 255, p.known * p.known.size / 255**2)


def biharmonic(p: Problem) -> np.ndarray:
    filled = restoration.inpaint_biharmonic(np.nan_to_num(p.observed), p.known)
    return FastDtNFM(sigma=p.sigma).transform(filled)


def scored(solver: Solver, problems: list[Problem], as_gain: bool = False) -> str:
    start, scores = time.process_time(), []
    for problem in problems:
        before = 10 * np.log10(
            255**2 / np.mean((problem.observed - problem.clean) ** 2)
        )
        scores.append(
            decibels(problem.clean, solver(problem)) - (before if as_gain else 0)
        )
    seconds = (time.process_time() - start) / len(problems)
    is_searched = solver in (wiener, richardson_lucy)
    return f"{np.mean(scores):.2f}" + ("" if is_searched else f" ({seconds:.2f} s)")


def main(data: Path) -> None:
    pictures = {i: read(data / "set12" / f"{i:02d}.png") for i in range(1, 10)}
    Deblur(psf=1).transform(pictures[1][:64, :64])  # so that loading is not timed

    def deblur(boundary: str) -> Solver:
        return lambda p: Deblur(psf=p.known, boundary=boundary).transform(p.observed)

    peers = bm3d_deblurring, wiener, richardson_lucy
    titles = "`bm3d_deblurring`", "`wiener`", "`richardson_lucy`"
    row("Problem", "`Deblur`", *titles, "GSR, published", header=True)
    for i, name in NAMES.items():
        problems = list(six_blurs(pictures[i], i))
        cells = (scored(solver, problems, True) for solver in (deblur("wrap"), *peers))
        row(f"Six blurs of {name}, gain", *cells, GSR[i])
    shakes = np.load(data / "kernels" / "levin.npz")
    for sigma in 2.55, 7.65:
        problems = [shaken(pictures[i], shakes[str(i)], sigma, i) for i in range(1, 8)]
        cells = (scored(solver, problems) for solver in (deblur("unknown"), *peers))
        row(f"Seven shakes, noise of {sigma}", *cells, None)

    def with_psd(p: Problem) -> np.ndarray:
        return FastDtNFM(sigma=NoiseModel.from_psd(p.known)).transform(p.observed)

    print()
    row("Problem", "`FastDtNFM`", "Peer", "Its PSNR", header=True)
    for names, numbers in (
        ("Cameraman and House", (1, 2)),
        ("Peppers and Monarch", (3, 5)),
    ):
        problems = [p for i in numbers for p in eight_spectra(pictures[i], i)]
        ours, theirs = scored(with_psd, problems), scored(bm3d_with_psd, problems)
        row(f"Eight known spectra on {names}", ours, "`bm3d`", theirs)
    problems = [half_missing(pictures[i], i) for i in (1, 2, 3, 5)]
    ours = scored(
        lambda p: FastDtNFM(nan_policy="fill").transform(p.observed), problems
    )
    row(
        "Half of the pixels of those four missing, noise of 5",
        ours,
        "`inpaint_biharmonic`, then `FastDtNFM`",
        scored(biharmonic, problems),
    )


if __name__ == "__main__":
    main(protocol.parser(__doc__).parse_args().data)
