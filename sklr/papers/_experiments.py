"""The papers' experiments, as data: images, noise, methods and settings."""

from typing import NamedTuple

import numpy as np
from sklearn.base import BaseEstimator, clone

from .._scores import Level
from ..lowrank import NFRRM
from ..nltv import LSFNLTV, NLTV, SFNLTV
from ._datasets import CC15, KODAK, KODAK_VARYING, SET12, Dataset
from ._random_strength import RandomStrengthNLTV
from ._script import PaperScript


class Run(NamedTuple):
    """One column of a paper's table."""

    method: str
    estimator: BaseEstimator
    dataset: Dataset
    #: The noise in the images. It is added, unless the data set comes with it.
    noise: Level = None
    #: Whether all channels get one random pattern, each at its own level.
    shares_pattern: bool = False
    #: If set, passes go on while the PSNR against the clean image rises, up to this.
    most_passes: int | None = None
    #: An image's number, and the settings that the paper gives it alone.
    exception: tuple[int, dict[str, float]] | None = None


class Experiment(NamedTuple):
    """A table or figure. Its first run is the preset."""

    title: str
    images: tuple[int, ...]
    runs: list[Run]


def _with(estimator: BaseEstimator, **settings: object) -> BaseEstimator:
    return clone(estimator).set_params(**settings)


_ALL_KODAK = tuple(range(1, 25))
_ALL_CC15 = tuple(range(1, 16))
#: Cameraman, House, Peppers, Lena, Barbara and Boats. Set12 lacks the seventh, Bridge.
_SFNLTV_IMAGES = 1, 2, 3, 8, 9, 10
_BARBARA, _STARFISH = 9, 4

# The scripts that their authors have released, for added noise.
_DTNFM = PaperScript(model="dtnfm", alpha=1.8, t=2)
_NNFNM = PaperScript(
    model="nnfnm",
    lam=0.86,
    alpha=1.9,
    rho=0.86,
    later_levels="left-or-zero",
    match_every=2,
)
_MCWNNM = PaperScript(
    model="mcwnnm",
    rho=3.0,
    mu=1.001,
    gamma=0.6,
    later_levels="left-or-zero",
    match_every=2,
    clip=False,
)
_MCWSNM = _with(_MCWNNM, model="mcwsnm", p=0.999)
#: The most passes of DtNFM's scripts, and of NNFNM's.
_DTNFM_PASSES, _NNFNM_PASSES = 12, 10

# And for camera noise, where each channel's level is a multiple of Chen's estimate.
_CAMERA = PaperScript(delta=0.0, later_levels="removed", match_every=2)
_DTNFM_CAMERA = _with(
    _CAMERA,
    model="dtnfm-camera",
    lam=2.3,
    alpha=2.0,
    rho=0.9,
    noise_scale=2.3,
    gamma=2.3,
    match_every=3,
    n_passes=3,
)
_MCWNNM_CAMERA = _with(
    _CAMERA,
    model="mcwnnm",
    rho=6.0,
    mu=1.0,
    noise_scale=4.0,
    gamma=4.0,
    from_noisy=True,
)
_MCWSNM_CAMERA = _with(_MCWNNM_CAMERA, model="mcwsnm", p=0.999)
_MWSPNM = _with(
    _MCWNNM_CAMERA,
    model="mwspnm",
    p=0.9,
    rho=0.5,
    noise_scale=23.5,
    gamma=23.5,
    later_levels="removed-by-channel",
    patch_size=7,
    stride=4,
    search_radius=40,
)


def _on_kodak(
    method: str,
    script: BaseEstimator,
    sigma: tuple[int, int, int],
    most_passes: int | None = None,
    **settings: object,
) -> Run:
    estimator = _with(script, sigma=sigma, **settings)
    return Run(method, estimator, KODAK, sigma, most_passes=most_passes)


# No paper gives the settings of its baselines. They run their own authors' scripts, and
# what is changed here is our choice, on one or two of the images.
def _dtnfm_table2() -> list[Run]:
    sigma = 20, 35, 5
    own = dict(lam=0.8, gamma=0.8, rho=0.3, n_passes=5)
    return [
        _on_kodak("DtNFM", _DTNFM, sigma, _DTNFM_PASSES, **own),
        _on_kodak("NNFNM", _NNFNM, sigma, _NNFNM_PASSES, rho=0.25),
        _on_kodak("MCWSNM", _MCWSNM, sigma, rho=0.3, n_passes=4),
        _on_kodak("MC-WNNM", _MCWNNM, sigma, rho=0.3, n_passes=4),
    ]


def _dtnfm_table3() -> list[Run]:
    sigma = 30, 10, 50
    return [
        _on_kodak("DtNFM", _DTNFM, sigma, _DTNFM_PASSES, rho=0.5, n_passes=4),
        _on_kodak("NNFNM", _NNFNM, sigma, _NNFNM_PASSES),
        _on_kodak("MCWSNM", _MCWSNM, sigma, rho=0.7, gamma=0.7, n_passes=4),
        _on_kodak("MC-WNNM", _MCWNNM, sigma, rho=0.6, gamma=0.66, n_passes=4),
    ]


#: The mean of `sklr.noise.peaks_map` at 512 x 512. By (47), a method gets no map, but
#: this share of the highest level.
_MEAN_OF_PEAKS = 0.1407


def _dtnfm_table6() -> list[Run]:
    highest = 30, 35, 40
    sigma = tuple(round(level * _MEAN_OF_PEAKS, 4) for level in highest)
    dtnfm = _with(_DTNFM, model="dtnfm-varying", patch_size=4, stride=3, n_passes=9)
    raised = dict(noise_scale=4.0, gamma=2.4)
    scripts = {
        "DtNFM": _with(dtnfm, lam=0.8, gamma=0.8, alpha=1.5, rho=0.45),
        "NNFNM": _with(_NNFNM, noise_scale=4.0, gamma=4.0),
        "MCWSNM": _with(_MCWSNM, **raised),
        "MC-WNNM": _with(_MCWNNM, **raised),
    }
    return [
        Run(
            method,
            _with(script, sigma=sigma),
            KODAK_VARYING,
            highest,
            most_passes=_DTNFM_PASSES,
        )
        for method, script in scripts.items()
    ]


def _dtnfm_table7() -> list[Run]:
    return [
        Run("DtNFM", _DTNFM_CAMERA, CC15, most_passes=_DTNFM_PASSES),
        Run(
            "NNFNM",
            _with(_DTNFM_CAMERA, model="nnfnm"),
            CC15,
            most_passes=_NNFNM_PASSES,
        ),
        Run("MCWSNM", _MCWSNM_CAMERA, CC15, most_passes=2),
        Run("MC-WNNM", _MCWNNM_CAMERA, CC15),
    ]


def _dtnfm_table8() -> list[Run]:
    runs = []
    for run in _dtnfm_table3()[0], _dtnfm_table6()[0]:
        # Without C, the channels are not told apart, so they have one level.
        one_level = round(float(np.sqrt(np.mean(np.square(run.estimator.sigma)))), 2)
        no_c, no_s = (
            _with(run.estimator, p=0.0, sigma=one_level),
            _with(run.estimator, p=1.0),
        )
        runs.append(run)
        runs.append(run._replace(method="DtNFM without C", estimator=no_c))
        runs.append(run._replace(method="DtNFM without S", estimator=no_s))
    return runs


def _mcwnnm_table1() -> list[Run]:
    sigma, script = (40, 20, 30), _with(_MCWNNM, n_passes=8)
    wnnm = _with(script, model="wnnm", later_levels="left")
    runs = [
        _on_kodak("MC-WNNM", script, sigma),
        _on_kodak("WNNM-1", wnnm, sigma, separate_channels=True),
        _on_kodak("WNNM-2", wnnm, sigma, lam=3.0, gamma=0.5),
        _on_kodak(
            "WNNM-3", script, sigma, model="mcwnnm-one-level", rho=10.0, gamma=0.3
        ),
    ]
    return [run._replace(shares_pattern=True) for run in runs]


def _mcwnnm_table2() -> list[Run]:
    wnnm = _with(_CAMERA, model="wnnm", noise_scale=10.0, gamma=10.0)
    one_level = _with(_MCWNNM_CAMERA, model="mcwnnm-one-level", rho=8.0)
    return [
        Run("MC-WNNM", _MCWNNM_CAMERA, CC15),
        Run("WNNM-1", _with(wnnm, separate_channels=True), CC15),
        Run("WNNM-2", wnnm, CC15),
        Run("WNNM-3", _with(one_level, noise_scale=5.0, gamma=5.0), CC15),
    ]


def _mwspnm_table1() -> list[Run]:
    return [
        Run("MWSpNM", _MWSPNM, CC15, most_passes=2),
        Run("MCWSNM", _MCWSNM_CAMERA, CC15, most_passes=2),
        Run("MC-WNNM", _MCWNNM_CAMERA, CC15),
    ]


def _nfrrm_figure14() -> list[Run]:
    # The paper gives neither h, nor the later levels, nor when it stops. So lam and
    # gamma are our choice, and docs/methods/nfrrm.md has the reason for the radius.
    nfrrm = NFRRM(
        sigma=30,
        lam=0.45,
        gamma=0.6,
        patch_size=7,
        group_size=60,
        stride=4,
        search_radius=25,
        delta=0.1,
        n_passes=5,
    )
    return [
        Run(f"NFRRM, alpha {a:g}", _with(nfrrm, alpha=a), SET12, 30, most_passes=81)
        for a in (2.4, 0.0, 10.0)
    ]


# The NLTV paper's strengths are in grey levels, and ours in units of the noise.
def _sfnltv_table1() -> list[Run]:
    grid = tuple(lam / 20 for lam in (9, 12, 15, 18, 21, 24))
    runs = []
    for side in 16, 32:
        nltv = NLTV(sigma=20, patch_size=9, lam_grid=grid, region_size=side, n_iter=20)
        regions = f"in {side} x {side}"
        runs.append(Run(f"NLTV by SURE {regions}", nltv, SET12, 20))
        runs.append(
            Run(f"NLTV at random {regions}", RandomStrengthNLTV(nltv), SET12, 20)
        )
    return runs


def _sfnltv(sigma: int, patch_size: int) -> SFNLTV:
    freq_lam = (1.6 + 0.02 * sigma) / sigma
    return SFNLTV(
        sigma=sigma, lam=0.55, freq_lam=freq_lam, patch_size=patch_size, n_iter=50
    )


def _sfnltv_table2() -> list[Run]:
    rof = NLTV(sigma=20, lam=16 / 20, weights="local")
    return [
        Run("SFNLTV", _sfnltv(20, patch_size=9), SET12, 20),
        Run("NLTV", NLTV(sigma=20, lam=15 / 20, patch_size=9), SET12, 20),
        Run("ROF", rof, SET12, 20, exception=(_BARBARA, {"lam": 11 / 20})),
    ]


def _sfnltv_table4() -> list[Run]:
    # The paper's Table 3, by sigma: the patch's side, lam and freq_lam.
    table3 = {20: (9, 5, 11), 10: (9, 4, 6), 30: (11, 7, 21), 50: (15, 10, 38)}
    runs = []
    for sigma, (side, lam, freq_lam) in table3.items():
        local = LSFNLTV(
            sigma=sigma, patch_size=side, lam=lam / sigma, freq_lam=freq_lam / sigma
        )
        for_texture = _BARBARA, {"lam": 1 / sigma, "freq_lam": 1.0}
        runs.append(Run("L-SFNLTV", local, SET12, sigma, exception=for_texture))
        runs.append(Run("SFNLTV", _sfnltv(sigma, side), SET12, sigma))
    return runs


EXPERIMENTS = {
    "dtnfm-table2": Experiment(
        "Kodak24, noise of 20/35/5", _ALL_KODAK, _dtnfm_table2()
    ),
    "dtnfm-table3": Experiment(
        "Kodak24, noise of 30/10/50", _ALL_KODAK, _dtnfm_table3()
    ),
    "dtnfm-table6": Experiment("Kodak24, varying noise", _ALL_KODAK, _dtnfm_table6()),
    "dtnfm-table7": Experiment("CC15, camera noise", _ALL_CC15, _dtnfm_table7()),
    "dtnfm-table8": Experiment("Kodak24, without C or S", _ALL_KODAK, _dtnfm_table8()),
    "mcwnnm-table1": Experiment(
        "Kodak24, noise of 40/20/30", _ALL_KODAK, _mcwnnm_table1()
    ),
    "mcwnnm-table2": Experiment("CC15, camera noise", _ALL_CC15, _mcwnnm_table2()),
    "mwspnm-table1": Experiment(
        "five images of CC15", (3, 6, 9, 12, 15), _mwspnm_table1()
    ),
    "nfrrm-figure14": Experiment("Starfish, by alpha", (_STARFISH,), _nfrrm_figure14()),
    "sfnltv-table1": Experiment("Set12, lam by SURE", _SFNLTV_IMAGES, _sfnltv_table1()),
    "sfnltv-table2": Experiment("Set12, noise of 20", _SFNLTV_IMAGES, _sfnltv_table2()),
    "sfnltv-table4": Experiment(
        "Set12, noise of 10 to 50", _SFNLTV_IMAGES, _sfnltv_table4()
    ),
}


def experiment_named(name: str) -> Experiment:
    if name not in EXPERIMENTS:
        raise ValueError(
            f"There is no experiment {name!r}. Choose from {', '.join(EXPERIMENTS)}."
        )
    return EXPERIMENTS[name]
