"""What the author of a penalty is told, and is allowed."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pictures import colour, grey, noisy

from sklr.lowrank import (
    TNF,
    AdmmLowRank,
    LowRankDenoiser,
    NuclearNorm,
    Penalty,
    WeightedNuclearNorm,
    WeightedSchattenNorm,
    check_penalty,
)


def penalty(base=NuclearNorm, **methods):
    return type("Mine", (base,), methods)()


def in_place(self, s, tau):
    tau *= 2
    s -= tau / 2
    return np.maximum(s, 0, out=s)


RANK = penalty(
    Penalty,
    value=lambda self, s: (s > 0).sum(axis=-1),
    prox=lambda self, s, tau: s * (s**2 > 2 * tau),
    cutoff=lambda self, tau: np.sqrt(2 * tau),
)
SPARES_FIRST = dict(
    value=lambda self, s: s[..., 1:].sum(axis=-1),
    prox=lambda self, s, tau: np.maximum(s - tau * (np.arange(s.shape[-1]) > 0), 0),
)


@pytest.mark.parametrize(
    "right",
    [
        NuclearNorm(),
        *(TNF(alpha, t) for alpha in (0.5, 1, 5) for t in (0, 2)),
        WeightedNuclearNorm([0, 0.5, 1]),
        *(WeightedSchattenNorm(p=p) for p in (0.5, 0.9)),
        RANK,
        penalty(prox=in_place),
        penalty(**SPARES_FIRST, n_kept=1),
    ],
    ids=lambda right: type(right).__name__,
)
def test_a_right_penalty_passes(right):
    assert check_penalty(right) is None


@pytest.mark.parametrize(
    ("methods", "words"),
    [
        (dict(prox=lambda self, s, tau: np.maximum(s - 1.1 * tau, 0)), "not minimise"),
        (dict(prox=lambda self, s, tau: s * (s > tau)), "not minimise"),
        (dict(prox=lambda self, s, tau: s - tau), "negative"),
        (dict(prox=lambda self, s, tau: np.maximum(s - np.mean(tau), 0)), "mixes"),
        (dict(prox=lambda self, s, tau: s[..., 1:]), "shape"),
        (dict(value=lambda self, s: s.sum()), "one number for each matrix"),
        (dict(cutoff=lambda self, tau: 1.1 * tau), "cutoff is too high"),
        (SPARES_FIRST, "n_kept=0 too low"),
    ],
)
def test_a_wrong_penalty_is_named(methods, words):
    with pytest.raises(ValueError, match=f"Mine.*{words}"):
        check_penalty(penalty(**methods))


@pytest.mark.parametrize("Denoiser", [AdmmLowRank, LowRankDenoiser])
@pytest.mark.parametrize("image", [noisy(grey(16)), noisy(colour(16), (9, 20, 30))])
def test_a_prox_may_work_in_place(Denoiser, image):
    results = (
        Denoiser(penalty=each, lam=0.4).transform(image)
        for each in (NuclearNorm(), penalty(prox=in_place))
    )
    assert_array_equal(*results)


@pytest.mark.parametrize("Denoiser", [AdmmLowRank, LowRankDenoiser])
@pytest.mark.filterwarnings("ignore:invalid value")
def test_a_prox_that_returns_nan_is_named(Denoiser):
    wrong = penalty(prox=lambda self, s, tau: np.sqrt(s**2 - 4 * tau**2))
    with pytest.raises(ValueError, match=r"Mine\.prox returned NaN"):
        Denoiser(penalty=wrong, sigma=20).transform(noisy(colour(24)))
