"""Deblurring light that is encoded, compressed, clipped or counted in photons."""

import io
from pathlib import Path

import numpy as np
import protocol
import tifffile
from PIL import Image
from protocol import decibels, read, row
from scipy import fft, ndimage
from scipy.signal import fftconvolve

from sklr.inverse import Deblur

#: Kodak pictures on which deblurring was not tuned, and the part of each that is used.
PICTURES = 1, 5, 7, 14, 19, 23
CROP = np.s_[128:384, 128:384]
#: Richardson-Lucy gets the best of these numbers of rounds for each picture.
ROUNDS = 3, 10, 30, 100


def disc(radius: float) -> np.ndarray:
    psf = np.clip(radius + 0.5 - np.hypot(*np.mgrid[-6:7, -6:7]), 0, 1)
    return psf / psf.sum()


def blur(light: np.ndarray, psf: np.ndarray, edges: str = "reflect") -> np.ndarray:
    psf = psf.reshape(psf.shape + (1,) * (light.ndim - psf.ndim))
    rims = [((n - 1) // 2, n // 2) for n in psf.shape]
    return fftconvolve(np.pad(light, rims, edges), psf, "valid")


def decoded(values: np.ndarray) -> np.ndarray:
    above_toe = ((values / 255 + 0.055) / 1.055) ** 2.4
    return np.where(values < 10.31, values / 255 / 12.92, above_toe)


def encoded(light: np.ndarray) -> np.ndarray:
    above_toe = 1.055 * np.abs(light) ** (1 / 2.4) - 0.055
    return 255 * np.where(light < 0.0031308, 12.92 * light, above_toe)


def richardson_lucy(
    light: np.ndarray, psf: np.ndarray, edges: str = "reflect"
) -> list[np.ndarray]:
    psf = np.pad(psf / psf.sum(), [(0, 1 - n % 2) for n in psf.shape])
    guess, results = light.clip(1e-6), []
    for done in range(1, max(ROUNDS) + 1):
        ratio = light.clip(1e-6) / blur(guess, psf, edges).clip(1e-9)
        guess = guess * blur(ratio, np.flip(psf), edges)
        results += [guess] * (done in ROUNDS)
    return results


def gains(
    sharp: np.ndarray, seed: int, quality: int, exposure: float, too_wide: float
) -> list[float]:
    """Defocus a photograph, and return what each method gains on it."""
    light, psf = exposure * decoded(sharp), disc(4 * too_wide)
    noisy = np.random.default_rng(seed).normal(encoded(blur(light, disc(4))), 1.5)
    photo = noisy.round().clip(0, 255).astype("u1")
    if quality:
        Image.fromarray(photo).save(file := io.BytesIO(), "JPEG", quality=quality)
        photo = np.array(Image.open(file))
    truth = encoded(light).clip(0, 255)
    ours = decibels(truth, Deblur(psf=psf, gamma="srgb").transform(photo))
    peer = max(
        decibels(truth, encoded(x)) for x in richardson_lucy(decoded(photo), psf)
    )
    return [score - decibels(truth, photo) for score in (ours, peer)]


def widefield_psf() -> np.ndarray:
    """Return that of a water lens of NA 1.2 at 520 nm, in voxels of 300 x 130 nm."""
    sines = 0.52 / 1.33 * np.hypot(*np.meshgrid(*[fft.fftfreq(128, 0.13)] * 2))
    cosines = np.sqrt(1 - sines.clip(0, 1) ** 2)
    depths = 0.3 * np.arange(-7, 8)[:, None, None]
    pupils = (sines < 1.2 / 1.33) * np.exp(2j * np.pi * 1.33 / 0.52 * depths * cosines)
    psf = np.abs(fft.fftshift(fft.ifft2(pupils), (1, 2))[:, 49:80, 49:80]) ** 2
    return psf / psf.sum()


def points(shape: tuple[int, ...], photons: np.ndarray) -> np.ndarray:
    """Return small sources on a background of 100 photons."""
    scene = np.zeros(shape)
    scene.flat[np.random.default_rng(1).choice(scene.size, len(photons))] = photons
    return ndimage.gaussian_filter(scene, 0.9) + 100


def main(data: Path) -> None:
    pictures = [read(data / "kodak24" / f"kodim{i:02d}.png")[CROP] for i in PICTURES]
    row("Defocus", "`Deblur`", "Its least", "Richardson-Lucy", header=True)
    for name, *case in [
        ("PNG", 0, 1, 1),
        ("JPEG of quality 90", 90, 1, 1),
        ("JPEG of quality 75", 75, 1, 1),
        ("Three times overexposed", 0, 3, 1),
        ("A PSF that is a tenth too wide", 0, 1, 1.1),
    ]:
        each = [gains(sharp, i, *case) for i, sharp in enumerate(pictures)]
        ours, peer = np.transpose(each)
        row(name, *(f"{x:.2f}" for x in (ours.mean(), ours.min(), peer.mean())))

    print()
    row("Photons", "Before", "`Deblur`", "Richardson-Lucy", header=True)
    bell = ndimage.gaussian_filter(np.pad([[1.0]], 6), 1.5)
    for name, scene, psf in [
        ("Widefield stack", points((24, 64, 64), np.full(80, 5e4)), widefield_psf()),
        ("Stars", points((128, 128), np.geomspace(500, 3e5, 25)), bell),
    ]:
        counts = np.random.default_rng(0).poisson(blur(scene, psf)) * 1.0
        ours = Deblur(psf=psf, axes="ZYX"[-psf.ndim :]).transform(counts)
        results = counts, ours, *richardson_lucy(counts, psf)
        before, after, *peer = (np.sqrt(np.mean((x - scene) ** 2)) for x in results)
        row(f"{name}, error", *(f"{x:.0f}" for x in (before, after, min(peer))))
    bars, psf, truth = (
        tifffile.imread(data / "deconvolution" / f"bars_{part}.tif") * 1.0
        for part in ("data", "kernel", "actual")
    )
    ours = Deblur(psf=psf, axes="ZYX", boundary="wrap").transform(bars)
    results = bars, ours, *richardson_lucy(bars, psf, "wrap")
    before, after, *peer = (np.corrcoef(x.flat, truth.flat)[0, 1] for x in results)
    row("EPFL's bars, correlation", *(f"{x:.2f}" for x in (before, after, max(peer))))


if __name__ == "__main__":
    main(protocol.parser(__doc__).parse_args().data)
