"""Tables 1, 2 and 4 of the SFNLTV paper, on the six of its images that Set12 has."""

import numpy as np
import protocol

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
    picks = np.random.default_rng(0).integers(
        len(GRID), size=np.array(noisy.shape) // 16
    )
    return np.choose(picks.repeat(16, 0).repeat(16, 1), results)


def main() -> None:
    folder = protocol.parser(__doc__).parse_args().data / "set12"
    protocol.row(
        "Method", "Noise", "PSNR", "Published", "Largest gap on one image", header=True
    )
    for method, barbara, sigma, published in ROWS:
        found = []
        for number, (clean, noisy) in zip(
            NUMBERS, protocol.images(folder, sigma, NUMBERS), strict=True
        ):
            variant = type(method)(
                **method.get_params() | (barbara if number == 9 else {})
            )
            found.append(
                protocol.scores(clean, protocol.ours(variant)(noisy, sigma))[0]
            )
        gap = max(np.subtract(found, published), key=abs)
        protocol.row(
            f"`{method}`", sigma, np.mean(found), np.mean(published), f"{gap:+.2f}"
        )

    by_sure = NLTV(sigma=20, lam_grid=GRID, n_iter=20).transform
    for name, method, published in (
        ("at random", at_random, 29.31),
        ("by SURE", by_sure, 29.53),
    ):
        found = [
            protocol.scores(clean, method(noisy))[0]
            for clean, noisy in protocol.images(folder, 20, NUMBERS)
        ]
        protocol.row(
            f"`NLTV`, `lam` {name} in 16 x 16 regions",
            20,
            np.mean(found),
            published,
            "",
        )


if __name__ == "__main__":
    main()
