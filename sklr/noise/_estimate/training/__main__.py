"""Fit the noise estimate's networks from scratch."""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
from joblib import parallel_config
from PIL import Image

import sklr

from ...._core.atomic import check_free
from .fit import fit
from .pipelines import Material
from .scenes import photographs


def read_pairs(folder: Path) -> list[np.ndarray]:
    """Return the noisy pictures of a folder, each with its reference."""
    noisy = sorted(folder.glob("*_real.*"))
    clean = (path.with_name(path.name.replace("_real.", "_mean.")) for path in noisy)
    return [
        np.array([*map(Image.open, pair)]) for pair in zip(noisy, clean, strict=True)
    ]


def read_material(data: Path) -> Material:
    """Return the scenes and SIDD's pairs. Half of each set is left for scoring."""
    kodak = [
        Image.open(p).convert("RGB") for p in sorted(data.glob("kodak24/*.png"))[::2]
    ]
    return Material(photographs() + 2 * kodak, read_pairs(data / "sidd")[:40])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with kodak24, sidd and polyu")
    parser.add_argument("--pictures", type=int, default=30_000)
    parser.add_argument("--output", type=Path, default=Path("weights.npz"))
    args = parser.parse_args()
    if not all((args.data / name).is_dir() for name in ("kodak24", "sidd", "polyu")):
        parser.error(f"{args.data} must hold the folders kodak24, sidd and polyu.")
    check_free(args.output, overwrite=False)
    # PolyU's crops have four times the area of SIDD's, and are far fewer.
    material, cameras = read_material(args.data), 3 * read_pairs(args.data / "polyu")
    denoiser = partial(sklr.FastDtNFM, protect=False)
    with parallel_config(n_jobs=-1):
        fit(args.output, args.pictures, material, cameras, denoiser)


if __name__ == "__main__":
    main()
