"""Tables 1, 2 and 4 of the SFNLTV paper, on the six of its images that Set12 has."""

from typing import Any

import numpy as np
import protocol
from sklearn.base import clone

from sklr import LSFNLTV, NLTV, SFNLTV

#: Lena, Barbara, Peppers, Boats, House and Cameraman.
NUMBERS = 8, 9, 3, 10, 2, 1
ROF = NLTV(weights="local", lam=0.8)
#: Method, the paper's own settings for Barbara, sigma, and the published figures.
ROWS = [
    (ROF, {"lam": 0.55}, 20, (31.07, 27.10, 29.65, 29.15, 31.18, 28.70)),
    (NLTV(), {}, 20, (31.56, 28.46, 30.21, 29.49, 31.74, 29.45)),
    (SFNLTV(), {}, 10, (35.05, 33.93, 33.82, 33.42, 35.49, 33.45)),
    (SFNLTV(), {}, 20, (31.77, 29.19, 30.29, 29.89, 32.14, 29.64)),
    (SFNLTV(), {}, 30, (29.82, 26.55, 28.13, 27.93, 29.97, 27.58)),
    (SFNLTV(), {}, 50, (27.61, 24.11, 25.48, 25.69, 27.40, 24.83)),
    *(
        (LSFNLTV(), {"lam": 1 / sigma, "freq_lam": 1.0}, sigma, published)
        for sigma, published in {
            10: (35.57, 34.60, 34.28, 33.56, 35.62, 33.65),
            20: (32.49, 30.98, 30.59, 30.40, 32.50, 29.69),
            30: (30.64, 28.86, 28.55, 28.50, 30.64, 27.75),
            50: (28.26, 26.20, 26.08, 26.25, 28.16, 25.24),
        }.items()
    ),
]
GRID = [0.45, 0.6, 0.75, 0.9, 1.05, 1.2]


def at_random(noisy: np.ndarray) -> np.ndarray:
    """Denoise each 16 x 16 region with a lam drawn from the grid."""
    results = [
        NLTV(sigma=20, lam=lam, region_size=16, n_iter=20).transform(noisy)
        for lam in GRID
    ]
    regions = np.array(noisy.shape) // 16
    picks = np.random.default_rng(0).integers(len(GRID), size=regions)
    return np.choose(picks.repeat(16, 0).repeat(16, 1), results)


def main() -> None:
    folder = protocol.parser(__doc__).parse_args().data / "set12"

    def psnrs(methods: list[Any], sigma: float) -> list[float]:
        pairs = zip(methods, protocol.images(folder, sigma, NUMBERS), strict=True)
        return [protocol.decibels(clean, f(noisy)) for f, (clean, noisy) in pairs]

    columns = "Method", "Noise", "PSNR", "Published", "Largest gap on one image"
    protocol.row(*columns, header=True)
    for method, barbara, sigma, published in ROWS:
        methods = [clone(method).set_params(sigma=sigma) for _ in NUMBERS]
        methods[NUMBERS.index(9)].set_params(**barbara)
        found = psnrs([m.transform for m in methods], sigma)
        gap = f"{max(np.subtract(found, published), key=abs):+.2f}"
        protocol.row(f"`{method}`", sigma, np.mean(found), np.mean(published), gap)

    by_sure = NLTV(sigma=20, lam_grid=GRID, n_iter=20).transform
    for name, f, published in (
        ("at random", at_random, 29.31),
        ("by SURE", by_sure, 29.53),
    ):
        label = f"`NLTV`, `lam` {name} in 16 x 16 regions"
        protocol.row(label, 20, np.mean(psnrs([f] * len(NUMBERS), 20)), published, "")


if __name__ == "__main__":
    main()
