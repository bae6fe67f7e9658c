"""The two shortcuts of ADMM, against the plain loop."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklr._kernels.compiler import LANES
from sklr.lowrank import TNF
from sklr.lowrank._dtnfm import dtnfm
from sklr.lowrank._engine.admm import admm
from sklr.lowrank._engine.admm_solver import (
    shortcut_for_equal_weights,
    shortcut_for_tnf,
)
from sklr.lowrank._wnnm import mcwnnm
from sklr.patches._groups import Groups

RHOS = list(0.6 * 1.05 ** np.arange(8))


def problem_of(pose, sigmas):
    """Return groups of rank two with that noise in each channel, and their problem."""
    random = np.random.default_rng(0)
    factors = (
        random.normal(0, 2, (2, 3, 9, 2, LANES)),
        random.normal(size=(2, 2, 14, LANES)),
    )
    sigmas = np.reshape(sigmas, (3, 1, 1, 1))
    Y = random.normal(np.einsum("bcprl,brnl->bcpnl", *factors), sigmas).astype(
        "f4", "C"
    )
    variances = np.broadcast_to(sigmas[:, 0] ** 2, (2, 3, 14, LANES)).astype("f4")
    return Y, pose(Groups(Y, None, None), variances)


def with_tnf(*groups):
    return dtnfm(*groups, lam=0.8, penalty=TNF(2.0, 1), p=None)


def with_wnnm(*groups):
    return mcwnnm(*groups, lam=1, equal_weights=False)


@pytest.mark.parametrize(
    ("shortcut", "pose", "sigmas"),
    [
        (shortcut_for_equal_weights, with_tnf, [1, 1, 1]),
        (shortcut_for_equal_weights, with_wnnm, [1, 1, 1]),
        (shortcut_for_tnf, with_tnf, [1, 0.4, 1.5]),
    ],
)
def test_a_shortcut_gives_the_result_of_the_plain_loop(shortcut, pose, sigmas):
    Y, problem = problem_of(pose, sigmas)
    expected = admm(Y.copy(), problem, RHOS, tol=0).copy()
    assert np.abs(expected - Y).mean() > 0.1
    assert_allclose(shortcut(Y.copy(), problem, RHOS), expected, atol=0.02)


@pytest.mark.parametrize("shortcut", [shortcut_for_equal_weights, shortcut_for_tnf])
def test_a_shortcut_declines_other_problems(shortcut):
    assert shortcut(*problem_of(with_wnnm, [1, 0.4, 1.5]), RHOS) is None
