import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklr.nltv._solver import descend, energy
from sklr.nltv._sure import solve_with_risk
from sklr.nltv._terms import BETA, Graph, SpatialTerm, SpectralTerm

ONE = np.ones((1, 1, 1), np.float32)
CASES = [
    (SpatialTerm, Graph(0.7, 5, 1, 1.2)),
    (SpatialTerm, Graph(0.7, 3, 2, 1.0)),
    (SpatialTerm, Graph(0.7, 3, 1, 1.0, local=True)),
    (SpectralTerm, Graph(0.6, 5, 1, 1.0)),
    (SpectralTerm, Graph(0.6, 3, 2, 0.9)),
]
SHAPES = [(1, 8, 10), (3, 7, 9), (1, 1, 5)]


def fields(shape, seed=0):
    return np.random.default_rng(seed).standard_normal((2, 1, *shape), np.float32)


def plain_energy(kind, graph, u, v):
    """Equations (2) to (6) and (25) to (27), pixel by pixel."""
    u, v, (channels, *shape) = u[0].astype(float), v[0].astype(float), u[0].shape
    spectral, r, side = kind is SpectralTerm, graph.search_radius, graph.patch_size
    if spectral:
        u, v = np.fft.fft2(u, norm="ortho"), np.fft.fft2(v, norm="ortho")
        v[:, 0, 0] = 0
    padded = np.pad(
        v, [(0, 0)] + [(side // 2,) * 2] * 2, "wrap" if spectral else "symmetric"
    )
    a = np.exp(
        -((np.indices((side, side)) - side // 2) ** 2).sum(0)
        / 2
        / ((side - 1) / 4) ** 2
    )
    steps = (
        [(0, 1), (1, 0)] if graph.local else np.argwhere(np.ones((2 * r + 1,) * 2)) - r
    )
    total = 0
    for i in np.ndindex(*shape):
        square = BETA
        for step in steps:
            j = np.add(i, step) % shape if spectral else np.add(i, step)
            if (
                (j < 0).any()
                or (j >= shape).any()
                or (spectral and not (any(i) and j.any()))
            ):
                continue
            p, q = (padded[:, y : y + side, x : x + side] for y, x in (i, j))
            distance = np.average(np.mean(abs(p - q) ** 2, axis=0), weights=a)
            weight = 1 if graph.local else np.exp(-distance / 2 / graph.h**2)
            square += weight * np.mean(abs(u[:, *i] - u[:, *j]) ** 2)
        total += np.sqrt(square)
    return graph.lam * channels * total


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("kind", "graph"), CASES)
def test_energy_and_gradient(kind, graph, shape):
    u, v = fields(shape)
    value, gradient = kind(graph, v, ONE)(u)
    assert_allclose(value, plain_energy(kind, graph, u, v), 1e-5)
    for direction in fields(shape, seed=1).astype(float):
        ends = [plain_energy(kind, graph, u + e * direction, v) for e in (1e-5, -1e-5)]
        assert_allclose(
            np.sum(gradient * direction), (ends[0] - ends[1]) / 2e-5, 1e-3, 1e-3
        )


def test_energy_never_rises():
    v = np.concatenate(fields((2, 12, 12))) + np.arange(12, dtype=np.float32)
    levels = np.ones((2, 1, 1), np.float32)
    terms = [kind(graph, v, levels) for kind, graph in (CASES[0], CASES[3])]
    path = [energy(terms, v, v)[0]] + [
        energy(terms, s.u, v)[0] for s in descend(terms, v, 40)
    ]
    assert (np.diff(path, axis=0) <= 0).all()
    assert (path[-1] < 0.8 * path[0]).all()


@pytest.mark.parametrize("shape", [(1, 6, 7), (2, 5, 5)])
@pytest.mark.parametrize("graph", [graph for _, graph in CASES[:3]])
def test_analytic_divergence_matches_finite_differences(graph, shape, monkeypatch):
    for module in (
        "_terms",
        "_sure",
    ):  # round the kink, which differences cannot follow
        monkeypatch.setattr(f"sklr.nltv.{module}.BETA", 0.01)
    graph = graph._replace(lam=0.25)
    v = fields(shape)[0]

    def solve(image):
        return list(descend([SpatialTerm(graph, image, ONE)], image, 3))[-1].u

    nudges = 2e-3 * np.eye(v.size, dtype=np.float32).reshape(-1, *v.shape)
    divergence = sum(np.sum((solve(v + e) - solve(v - e)) * e) for e in nudges) / 8e-6
    _, risks = solve_with_risk(graph, [graph.lam], v, ONE, 3, lambda: None)
    expected = np.mean((solve(v) - v) ** 2) - 1 + 2 * divergence / v.size
    assert risks.item() == pytest.approx(expected, abs=4e-3)
