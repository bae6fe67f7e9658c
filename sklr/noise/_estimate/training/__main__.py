"""Fit the noise estimate's networks from scratch."""

import argparse
from pathlib import Path

import numpy as np
from PIL import Image

from ...._core.atomic import check_free
from .fit import fit
from .scenes import photographs


def read_sources(data: Path) -> tuple[list[Image.Image], list[np.ndarray]]:
    """Return the scenes and the real pairs. Half of each set is left for scoring."""
    kodak = sorted((data / "kodak24").glob("*.png"))[::2]
    sidd = [p for p in sorted(data.glob("sidd/*_real.png")) if int(p.name[:2]) < 20]
    if not (kodak and sidd):
        raise SystemExit(f"{data} must hold the folders kodak24 and sidd.")
    real = [
        np.array([Image.open(p), Image.open(str(p).replace("_real.", "_mean."))])
        for p in sidd
    ]
    return photographs() + 2 * [Image.open(p).convert("RGB") for p in kodak], real


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with kodak24 and sidd")
    parser.add_argument("--pictures", type=int, default=30_000)
    parser.add_argument("--output", type=Path, default=Path("weights.npz"))
    args = parser.parse_args()
    check_free(args.output, overwrite=False)
    fit(args.output, args.pictures, *read_sources(args.data), n_jobs=-1)


if __name__ == "__main__":
    main()
