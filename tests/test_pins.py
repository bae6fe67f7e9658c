"""The PSNR of each path and each method, pinned so that no stage can go unnoticed.

A pin moves only in a commit that says why. Run this file to print today's.
"""

import numpy as np
import pytest
from pictures import camera_noisy, decibels
from scenes import leaves, photographed, spectra, tissue
from sklearn.pipeline import make_pipeline

import sklr
from sklr import FastDtNFM
from sklr.lowrank import LowRankDenoiser
from sklr.noise import Anscombe, Bayer, Rician, Speckle
from sklr.preprocessing import HotPixelFilter, StripeFilter

TOLERANCE = 0.05
PINS = {
    "grey": 29.60,
    "grey, best": 29.19,
    "colour": 31.14,
    "colour, draft": 30.40,
    "colour, best": 31.14,
    "colour, fast": 31.16,
    "unequal channels": 30.08,
    "faint": 42.70,
    "camera": 31.11,
    "blotches": 29.46,
    "chroma_scale": 27.76,
    "varying by place": 31.00,
    "varying by brightness": 33.92,
    "clipped": 31.72,
    "volume": 32.78,
    "video": 33.38,
    "fast pan": 30.04,
    "series": 42.02,
    "still movie": 39.40,
    "many bands": 40.63,
    "holes left": 34.95,
    "holes filled": 26.20,
    "Anscombe": 24.30,
    "Rician": 31.09,
    "Speckle": 22.93,
    "Bayer": 34.38,
    "defects": 33.43,
    "LowRankDenoiser": 30.76,
    "DtNFM, camera": 30.88,
    "DtNFM": 31.70,
    "NNFNM": 31.61,
    "WNNM": 29.48,
    "MCWNNM": 31.09,
    "MWSpNM": 31.06,
    "MCWSNM": 31.18,
    "NFRRM": 29.65,
    "RRC": 29.08,
    "NLTV": 28.89,
    "FNLTV": 27.42,
    "SFNLTV": 28.83,
    "LSFNLTV": 28.81,
}

COLOUR, GREY = leaves(), leaves()[..., 1]
PAPERS = "DtNFM NNFNM WNNM MCWNNM MWSpNM MCWSNM NFRRM RRC NLTV FNLTV SFNLTV LSFNLTV"


def random():
    return np.random.default_rng(1)


def white(clean, sigma=20):
    return random().normal(clean, sigma), clean


def holed(share=0.0):
    image, _ = white(COLOUR[:80, :80], 10)
    image[random().random((80, 80)) < share] = image[20:34, 10:70] = np.nan
    return image, COLOUR[:80, :80]


def two_shots():
    return np.array(
        [leaves(64, i // 4)[:48, i : i + 48] for i in range(8)],
    )


def with_defects():
    image, _ = white(GREY, 8)
    image[5::17, 7::13] = 255
    return image + np.random.default_rng(2).normal(0, 5, 128), GREY


def mosaic():
    rows, columns = np.indices(GREY.shape) % 2
    return np.take_along_axis(COLOUR * [0.5, 1, 0.6], (rows + columns)[..., None], 2)[
        ..., 0
    ]


DARK = 255 * (COLOUR / 255) ** 3
MAGNITUDE = np.hypot(*random().normal([DARK[..., 1], 0 * GREY], 15))
#: The estimator, and its input with the clean version.
CASES = {
    "grey": (FastDtNFM(), white(GREY)),
    "grey, best": (FastDtNFM(effort="best"), white(GREY[:80, :80])),
    "colour": (FastDtNFM(), white(COLOUR)),
    "colour, draft": (FastDtNFM(effort="draft"), white(COLOUR)),
    "colour, best": (FastDtNFM(effort="best"), white(COLOUR[:64, :64])),
    "colour, fast": (FastDtNFM(effort="fast"), white(COLOUR)),
    "unequal channels": (FastDtNFM(), white(COLOUR, [30, 10, 50])),
    "faint": (FastDtNFM(), white(COLOUR, 3)),
    "camera": (FastDtNFM(), photographed(leaves(192))),
    "blotches": (FastDtNFM(), (camera_noisy(COLOUR, 12), COLOUR)),
    "chroma_scale": (FastDtNFM(noise_scale=0.5, chroma_scale=2), white(COLOUR)),
    "varying by place": (FastDtNFM(), white(COLOUR, np.linspace(4, 35, 128)[:, None])),
    "varying by brightness": (FastDtNFM(), white(DARK, 2 * DARK**0.5)),
    "clipped": (FastDtNFM(), (white(DARK)[0].clip(0, 255).round(), DARK)),
    "volume": (FastDtNFM(axes="ZYX"), white(tissue((24, 32, 32)))),
    "video": (FastDtNFM(axes="TYXC"), white(two_shots())),
    "fast pan": (
        FastDtNFM(axes="TYX"),
        white(np.array([GREY[:64, i : i + 64] for i in range(0, 60, 15)])),
    ),
    "series": (
        FastDtNFM(axes="ZYXT"),
        white(tissue((8, 24, 24))[..., None] ** np.linspace(1, 0.8, 16)),
    ),
    "still movie": (
        FastDtNFM(axes="TYX"),
        white(GREY[:48, :48] * np.linspace(1, 0.7, 40)[:, None, None]),
    ),
    "many bands": (FastDtNFM(axes="YXC"), white(spectra(40), 15)),
    "holes left": (FastDtNFM(nan_policy="omit"), holed()),
    "holes filled": (FastDtNFM(nan_policy="fill"), holed(0.25)),
    "Anscombe": (Anscombe(FastDtNFM()), (20.0 * random().poisson(GREY / 20), GREY)),
    "Rician": (Rician(FastDtNFM()), (MAGNITUDE, DARK[..., 1])),
    "Speckle": (
        Speckle(FastDtNFM()),
        (GREY * random().gamma(4, 1 / 4, GREY.shape), GREY),
    ),
    "Bayer": (Bayer(FastDtNFM()), white(mosaic(), 6)),
    "defects": (
        make_pipeline(HotPixelFilter(), StripeFilter(), FastDtNFM()),
        with_defects(),
    ),
    "LowRankDenoiser": (LowRankDenoiser(), white(COLOUR[:64, :64])),
    "DtNFM, camera": (sklr.DtNFM(), photographed(COLOUR)),
    **{
        name: (
            getattr(sklr, name)(sigma=[30, 10, 20]),
            white(COLOUR[:48, :48], [30, 10, 20]),
        )
        for name in PAPERS.split()
    },
}


def score(name):
    estimator, (image, clean) = CASES[name]
    result = estimator.fit_transform(image)
    return decibels(result[np.isfinite(result)], clean[np.isfinite(result)])


@pytest.mark.parametrize("name", CASES)
def test_the_result_is_as_pinned(name):
    assert score(name) == pytest.approx(PINS[name], abs=TOLERANCE)


if __name__ == "__main__":
    for name in CASES:
        print(f'    "{name}": {score(name):.2f},')
