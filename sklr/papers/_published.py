"""The papers' own figures, which are shown beside ours and used for nothing else."""

import csv
import math
from collections.abc import Sequence
from functools import cache
from importlib.resources import files

import numpy as np

from ._experiments import EXPERIMENTS, Run

#: The experiment, the method, the noise, and the image's number or "mean".
_Key = tuple[str, str, str, str]
_UNKNOWN = math.nan, math.nan


@cache
def _figures() -> dict[_Key, tuple[float, float]]:
    text = files(__package__).joinpath("published.csv").read_text("utf-8")
    rows = csv.reader(line for line in text.splitlines() if not line.startswith("#"))
    next(rows)  # the header
    return {
        (name, method, noise, image): (float(psnr), float(ssim or "nan"))
        for name, method, noise, image, psnr, ssim in rows
    }


def published(name: str, run: Run, images: Sequence[int]) -> tuple[float, float]:
    """Return the paper's mean PSNR and SSIM over just these images, or else NaN."""
    noise = "" if run.noise is None else "/".join(map(str, np.ravel(run.noise)))
    key, figures = (name, run.method, noise), _figures()
    if (*key, "mean") in figures and set(images) == set(EXPERIMENTS[name].images):
        return figures[*key, "mean"]
    each = [figures.get((*key, str(number)), _UNKNOWN) for number in images]
    psnr, ssim = np.mean(each, axis=0).tolist()
    return psnr, ssim
