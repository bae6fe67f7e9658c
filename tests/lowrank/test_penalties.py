import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pictures import colour, noisy, rms
from scipy.optimize import minimize

from sklr.lowrank import (
    TNF,
    LowRankDenoiser,
    NuclearNorm,
    Penalty,
    WeightedNuclearNorm,
    WeightedSchattenNorm,
)
from sklr.lowrank._engine import reweighting as _reweighting

PENALTIES = [
    NuclearNorm(),
    WeightedNuclearNorm([0, 0.5, 2]),
    WeightedSchattenNorm(p=0.5),
    WeightedSchattenNorm([0.2, 1, 1.5], p=0.9),
    TNF(alpha=0.6, t=0),
    TNF(alpha=1.8, t=0),
    TNF(alpha=1.0, t=2),
]


@pytest.mark.parametrize("penalty", PENALTIES, ids=str)
@given(st.lists(st.floats(0, 10), min_size=4, max_size=4), st.floats(0.1, 6))
def test_prox_is_no_worse_than_numerical_minimisation(penalty, values, tau):
    s = np.sort(values)[::-1]

    def objective(x):
        return np.sum((x - s) ** 2) / 2 + tau * penalty.value(np.sort(np.abs(x))[::-1])

    starts = [s * (np.arange(4) < rank) + 0.01 for rank in (1, 2, 4)]
    best = min(minimize(objective, x, bounds=[(0, None)] * 4).fun for x in starts)
    assert objective(penalty.prox(s, tau)) <= best + 1e-6


def test_tnf_prox_minimises_over_whole_matrices():
    penalty, b = TNF(alpha=0.8, t=1), np.random.default_rng(0).normal(0, 3, (4, 3))
    left, s, right = np.linalg.svd(b, full_matrices=False)

    def objective(z):
        z = z.reshape(b.shape)
        return np.sum((z - b) ** 2) / 2 + penalty.value(
            np.linalg.svd(z, compute_uv=False)
        )

    found = minimize(objective, b.ravel()).x.reshape(b.shape)
    assert_allclose(left * penalty.prox(s, 1.0) @ right, found, atol=1e-2)


@pytest.mark.parametrize("penalty", PENALTIES, ids=str)
def test_prox_takes_many_matrices(penalty):
    s, tau = np.array([[9.0, 4, 3, 1], [0, 0, 0, 0]]), np.array([[2.0], [1.0]])
    assert_allclose(
        penalty.prox(s, tau), [penalty.prox(s[0], 2.0), penalty.prox(s[1], 1.0)]
    )


@pytest.mark.parametrize(
    "parts",
    [
        _reweighting.wnnm_rule(1.0, 60, np.array(2.0)),
        _reweighting.fixed_point_rule(np.array([30.0])),
        _reweighting.schatten_rule(np.array([30.0]), 0.8),
    ],
)
def test_cutoffs_hide_nothing_that_would_survive(parts):
    rule, cutoff, _ = parts
    assert not rule(np.linspace(0.999, 0, 50) * cutoff).any()
    assert rule(np.array([2.0]) * cutoff).all()


def test_a_penalty_in_plain_numpy_makes_a_denoiser():
    class Rank(Penalty):
        def value(self, s):
            return (s > 0).sum(axis=-1)

        def prox(self, s, tau):
            return s * (s**2 > 2 * tau)

    class FastRank(Rank):
        def cutoff(self, tau):
            return (2 * tau) ** 0.5

    slow, fast = (
        LowRankDenoiser(penalty=kind(), lam=8).fit_transform(noisy(colour(40)))
        for kind in (Rank, FastRank)
    )
    assert rms(slow, colour(40)) < 9
    assert rms(slow, fast) < 0.05


def test_bad_penalties_are_refused():
    with pytest.raises(TypeError, match="penalty"):
        LowRankDenoiser(penalty=TNF).fit(colour())
    for make in (
        lambda: TNF(alpha=-1),
        lambda: WeightedSchattenNorm(p=0),
        lambda: WeightedNuclearNorm([-1]),
    ):
        with pytest.raises(ValueError, match="must"):
            make()
