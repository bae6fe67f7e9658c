"""Defects, sensors and holes, blind, on 320 x 320 crops of six Kodak pictures."""

from collections.abc import Callable
from typing import Any

import numpy as np
import protocol
from scipy.ndimage import gaussian_filter
from skimage.restoration import inpaint_biharmonic
from sklearn.pipeline import make_pipeline

from sklr import FastDtNFM
from sklr.noise import Bayer, Rician, Speckle
from sklr.preprocessing import HotPixelFilter, StripeFilter

HOT, STRIPE = (make_pipeline(f(), FastDtNFM()) for f in (HotPixelFilter, StripeFilter))


def mosaic(picture: np.ndarray) -> np.ndarray:
    sites = picture[..., 1].copy()
    sites[::2, ::2] = 0.5 * picture[::2, ::2, 0]
    sites[1::2, 1::2] = 0.6 * picture[1::2, 1::2, 2]
    return sites


def sky(random: Any, shape: tuple[int, ...]) -> np.ndarray:
    where = random.random(shape) < 1 / 500
    return gaussian_filter(where * 10 ** random.uniform(2, 3.3, shape), 1.0616) + 20


def cases(x: np.ndarray, seed: int) -> dict[str, tuple[np.ndarray, np.ndarray, Any]]:
    """Return the clean and the spoilt picture of each kind, and what is made for it."""

    def noisy(clean: np.ndarray, sigma: float) -> tuple[np.ndarray, Any]:
        random = np.random.default_rng(seed)
        return random.normal(clean, sigma), random

    grey, found = x.mean(axis=2), {}
    y, random = noisy(x, 10)
    stuck = random.random(x.shape) < 0.003
    values = random.choice([0, 255, 255], x.shape)
    found["noise of 10, and 0.3% stuck pixels"] = x, np.where(stuck, values, y), HOT
    found["noise of 10, and none"] = x, y, HOT
    stars = sky(random := np.random.default_rng(seed), grey.shape)
    found["stars, noise of 3"] = stars, random.normal(stars, 3), HOT
    y, random = noisy(x, 10)
    found["noise of 10, and stripes of 6"] = (
        x,
        y + random.normal(0, 6, x.shape[1:]),
        STRIPE,
    )
    found["noise of 10, and no stripes"] = x, y, STRIPE
    real, random = noisy(signal := grey**2 / 255, 20)
    magnitude = np.abs(real + 1j * random.normal(0, 20, grey.shape))
    found["a magnitude, noise of 20"] = signal, magnitude, Rician(FastDtNFM())
    echo = 0.9 * grey + 5
    fading = np.random.default_rng(seed).gamma(4, 0.25, grey.shape)
    found["speckle of four looks"] = echo, echo * fading, Speckle(FastDtNFM())
    for sigma in 4, 1:
        raw = mosaic(x), noisy(mosaic(x), sigma)[0], Bayer(FastDtNFM())
        found[f"a mosaic, noise of {sigma}"] = raw
    photons = 300 * mosaic((x / 255) ** 2.2)
    counted = np.random.default_rng(seed).poisson(photons) * 0.85
    found["a mosaic of up to 300 photons"] = photons * 0.85, counted, Bayer(FastDtNFM())
    stored = noisy(dark := x**3 / 255**2, 20)[0].round().clip(0, 255).astype("u1")
    found["shadows clipped at black, noise of 20"] = dark, stored, None
    return found


def holes(x: np.ndarray, seed: int) -> list[float]:
    """Score filling 30% of the pixels, beside biharmonic inpainting and denoising."""
    random = np.random.default_rng(seed)
    y, gone = random.normal(x, 10), random.random(x.shape[:2]) < 0.3
    masked = np.where(gone[..., None], np.nan, y)
    inpainted = inpaint_biharmonic(y, gone, channel_axis=2)
    results = (
        FastDtNFM().transform(inpainted),
        FastDtNFM(nan_policy="fill").transform(masked),
    )
    return [protocol.decibels(x, result) for result in results]


def main() -> None:
    folder = protocol.parser(__doc__).parse_args().data / "kodak24"
    paths = (folder / f"kodim{n:02}.png" for n in (2, 4, 8, 14, 20, 22))
    crops = [protocol.read(path)[128:448, 128:448] for path in paths]
    made = [cases(x, i) for i, x in enumerate(crops)]

    def score(name: str, method: Callable[[np.ndarray], np.ndarray]) -> float:
        return np.mean(
            [protocol.decibels(m[name][0], method(m[name][1])) for m in made]
        )

    names = {HOT: "HotPixelFilter", STRIPE: "StripeFilter"}
    protocol.row("Input", "As it is", "`FastDtNFM()`", "With", "PSNR", header=True)
    for name, (*_, special) in made[0].items():
        label = special and f"`{names.get(special, type(special).__name__)}`"
        plain = score(name, np.asarray), score(name, FastDtNFM().transform)
        protocol.row(
            name, *plain, label, special and score(name, special.fit_transform)
        )
    peer, filled = np.mean([holes(x, i) for i, x in enumerate(crops)], axis=0)
    print(f"\n30% missing, noise of 10: biharmonic first {peer:.2f}, fill {filled:.2f}")


if __name__ == "__main__":
    main()
