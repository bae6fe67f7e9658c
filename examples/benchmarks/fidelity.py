"""The flux that faint stars keep, against their strength, and what protecting costs."""

import time
from unittest import mock

import numpy as np
import protocol
import stacks

from sklr import FastDtNFM
from sklr.lowrank._fast import restoration

SIDE, STEP, WIDTH, SKY, NOISE = 384, 32, 1.5, 100, 10
#: One draw of the noise moves a share by up to four points.
DRAWS = 4


def sky(peak: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return 144 stars of a peak in deviations, alone and on a noisy sky."""
    random = np.random.default_rng(seed)
    centres = np.mgrid[STEP // 2 : SIDE : STEP, STEP // 2 : SIDE : STEP].reshape(
        2, -1, 1
    )
    offsets = np.arange(SIDE) - centres - random.uniform(-4, 4, centres.shape)
    down, across = np.exp(-((offsets / WIDTH) ** 2) / 2)
    stars = peak * NOISE * down.T @ across
    return stars, random.normal(SKY + stars, NOISE)


def flux_kept(method: protocol.Method, peak: float) -> str:
    shares = []
    for seed in range(DRAWS):
        stars, noisy = sky(peak, seed)
        aperture = stars > stars.max() / 20
        kept = method(noisy, NOISE)[aperture] - SKY
        shares.append(kept.sum() / stars[aperture].sum())
    return f"{np.mean(shares):.0%}"


def cost(image: np.ndarray, axes: str | None = None) -> float:
    """Return the processor time of protecting, over that of all the rest.

    It is timed inside each run, as two runs differ by more than it costs.
    """
    spent, restore = [], restoration._restore_features

    def timed(*arguments: object, **named: object) -> None:
        start = time.process_time()
        restore(*arguments, **named)
        spent.append(time.process_time() - start)

    shares = []
    with mock.patch.object(restoration, "_restore_features", timed):
        for _ in range(9):
            spent.clear()
            start = time.process_time()
            FastDtNFM(axes=axes, n_jobs=1).transform(image)
            shares.append(sum(spent) / (time.process_time() - start - sum(spent)))
    return float(np.median(shares))


def main() -> None:
    data = protocol.parser(__doc__).parse_args().data
    methods = {
        "`FastDtNFM()`": lambda noisy, _: FastDtNFM().transform(noisy),
        "`protect=False`": lambda noisy, _: FastDtNFM(protect=False).transform(noisy),
        "`bm3d`": protocol.bm3d,
        "NL-means": protocol.skimage_nl_means,
    }
    protocol.row("Peak over noise", "Whole star over noise", *methods, header=True)
    for peak in 1, 1.5, 2, 3, 5, 10:
        shares = (flux_kept(method, peak) for method in methods.values())
        protocol.row(f"{peak:g}", f"{peak * WIDTH * np.sqrt(np.pi):.1f}", *shares)
    for name, sigma in ("kodak24", 25), ("set12", 25), ("cc15", None):
        _, noisy = next(protocol.images(data / name, sigma, [8]))
        print(f"Protecting adds {cost(noisy):.1%} to the time on {name} 8.")
    cube = np.random.default_rng(0).normal(stacks.load(data, "jasper"), 25)
    print(f"Protecting adds {cost(cube, 'YXC'):.1%} to the time on jasper.")


if __name__ == "__main__":
    main()
