"""The estimators against their papers' algorithms, written out in plain NumPy."""

import numpy as np
import pytest
from pictures import colour, decibels, grey, noisy, rms

from sklr import (
    MCWNNM,
    MCWSNM,
    NFRRM,
    NNFNM,
    RRC,
    WNNM,
    DtNFM,
    FastDtNFM,
    MWSpNM,
    PatchGrouper,
)

SIGMA = np.array([30.0, 10, 50])
UNIT = rms(SIGMA)
GROUPING = dict(patch_size=4, group_size=20, stride=4, search_radius=6)
PASSES = dict(n_passes=2, delta=0.1, gamma=0.9)
ADMM = dict(rho=0.8, mu=1.05, n_iter=6)


def plain_passes(image, solve):
    estimate = image = image / UNIT
    for i in range(2):
        current = estimate + 0.1 * (image - estimate)
        grouper = PatchGrouper(**GROUPING).fit(current)
        groups, results = grouper.transform(current), []
        for Y, original in zip(groups, grouper.transform(image), strict=True):
            removed = np.mean(((Y - original) ** 2).reshape(3, 16, -1), axis=1)
            power = (SIGMA[:, None] / UNIT) ** 2
            variances = 0.81**i * np.clip(abs(power - removed), 0.15 * power, power)
            mean = Y.mean(axis=1, keepdims=True)
            results.append(mean + solve(Y - mean, variances))
        estimate = grouper.inverse_transform(results)
    return (estimate + np.mean(image - estimate, axis=(0, 1))) * UNIT


def level(variance):
    return np.sqrt(variance + 1e-4)


def on_values(matrix, rule):
    left, s, right = np.linalg.svd(matrix, full_matrices=False)
    return left * np.minimum(rule(s), s) @ right


def plain_admm(Y, weights, rule, tol=0):
    weights = np.repeat(weights, 16, axis=0)
    X = Z = A = np.zeros_like(Y)
    for rho in 0.8 * 1.05 ** np.arange(6):
        before = X, Z
        X = (2 * weights * Y + rho * Z - A) / (2 * weights + rho)
        Z = on_values(X + A / rho, lambda s, rho=rho: rule(s, rho))
        A = A + rho * (X - Z)
        if max(map(np.linalg.norm, (X - Z, X - before[0], Z - before[1]))) <= tol:
            break
    return X, Z


def tnf(s, tau, alpha, t):
    soft = np.maximum(s[t:] - tau, 0)
    return np.append(s[:t], soft * (1 + alpha * tau / (np.linalg.norm(soft) or 1)))


def plain_dtnfm(Y, variances, p=None, t=2, tol=0):
    sigma_c, sigma_j = level(variances[:, :1]), level(variances.mean(axis=0))
    v_c, v_s = (x.std() / x.mean() + 1e-4 for x in (sigma_c, sigma_j))
    p = v_c / (v_c + v_s) if p is None else p
    weights = (
        (sigma_c.min() / sigma_c) ** p * (sigma_j.min() / sigma_j) ** (1 - p)
    ) ** 2
    strength = (
        0.8 * np.sqrt(6 * np.sqrt(2 * 20)) * sigma_c.min() * (48 / 108) ** (1 / 3)
    )
    weights = 0.37 * weights / weights.mean()
    return plain_admm(Y, weights, lambda s, rho: tnf(s, strength / rho, 5, t), tol)[0]


def plain_mcwnnm(Y, variances):
    sigma = level(variances[:, :1])
    C = 1.7 * np.sqrt(8 * 20) * sigma.min() ** 2

    def rule(s, rho):
        return np.where(
            s**2 >= 8 * C / rho, (s + np.sqrt(abs(s**2 - 8 * C / rho))) / 2, 0
        )

    return plain_admm(Y, (sigma.min() / sigma) ** 2, rule)[1]


def plain_schatten(Y, variances, columns=True, p=0.9):
    sigma_c, sigma_m = level(variances[:, :1]), level(variances.mean(axis=0))
    products = sigma_c * (sigma_m if columns else sigma_c)
    variance = sigma_c.min() * (sigma_m.mean() if columns else sigma_c.min())

    def rule(s, rho):
        x = s
        for _ in range(4):
            w = 2 / rho * 3.5 * np.sqrt(8 * 20) * variance / (x ** (1 / p) + 1e-8)
            base = 2 * w * (1 - p)
            alive = s > base ** (1 / (2 - p)) + w * p * base ** ((p - 1) / (2 - p))
            x = s * alive
            for _ in range(4):
                x[alive] = s[alive] - w[alive] * p * x[alive] ** (p - 1)
        return x

    return plain_admm(Y, variance / products, rule)[1]


def plain_wnnm(Y, variances):
    variance = level(variances[:, 0].mean()) ** 2

    def rule(s):
        x = np.sqrt(np.maximum(s**2 - 20 * variance, 0))
        for _ in range(3):
            x = np.maximum(s - np.sqrt(8 * 20) * variance / (x + 1e-8), 0)
        return x

    return on_values(Y, rule)


def plain_nfrrm(Y, variances, alpha=22):
    w = np.exp(-np.sqrt(np.mean((Y - Y[:, :1]) ** 2, axis=0)) / 2)
    C = np.stack([Y[:, : 20 - j] @ w[: 20 - j] / w.sum() for j in range(20)], axis=1)
    tau = 0.5 * (48**0.5 + 20**0.5) * level(variances[:, 0].mean())
    return C + on_values(Y - C, lambda s: tnf(s, tau, alpha, 0))


@pytest.mark.parametrize(
    ("method", "solve"),
    [
        (DtNFM(**ADMM), plain_dtnfm),
        (DtNFM(**ADMM, p=0.0), lambda *group: plain_dtnfm(*group, p=0)),
        (DtNFM(**ADMM, tol=4.0), lambda *group: plain_dtnfm(*group, tol=4)),
        (NNFNM(**ADMM), lambda *group: plain_dtnfm(*group, p=1, t=0)),
        (MCWNNM(**ADMM), plain_mcwnnm),
        (
            MCWNNM(**ADMM, equal_weights=True),
            lambda Y, v: plain_mcwnnm(Y, 0 * v + v.mean(0)),
        ),
        (MWSpNM(**ADMM), plain_schatten),
        (MCWSNM(**ADMM), lambda *group: plain_schatten(*group, columns=False)),
        (WNNM(channels="concatenated"), plain_wnnm),
        (NFRRM(lam=0.5, h=2.0), plain_nfrrm),
        (RRC(lam=0.5, h=2.0), lambda *group: plain_nfrrm(*group, alpha=0)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_runs_the_papers_algorithm(method, solve):
    image = noisy(colour(20), SIGMA)
    result = method.set_params(sigma=SIGMA, **GROUPING, **PASSES).transform(image)
    # The median, as one near tie in the second matching changes a few pixels.
    assert np.median(np.abs(result - plain_passes(image, solve))) < 0.03


def test_wnnm_by_channel():
    image = noisy(colour(20), SIGMA)
    result = WNNM(sigma=SIGMA, **GROUPING, **PASSES).transform(image)
    assert (
        rms(
            result[..., 1],
            WNNM(sigma=10, **GROUPING, **PASSES).transform(image[..., 1]),
        )
        < 0.1
    )


@pytest.mark.parametrize("Method", [DtNFM, NNFNM, MCWNNM, MCWSNM, MWSpNM])
@pytest.mark.parametrize(("quiet", "loss"), [(5, 0.5), (2, 0.5), (1, 0.5)])
def test_a_quieter_channel_does_not_spoil_the_others(Method, quiet, loss):
    clean = colour(48)
    even, uneven = (
        decibels(Method(sigma=s).transform(noisy(clean, s))[..., :2], clean[..., :2])
        for s in ((20, 35, 20), (20, 35, quiet))
    )
    assert uneven > even - loss


def test_more_effort_is_cleaner_and_beats_the_paper():
    clean = grey(128)
    methods = [DtNFM(), *(FastDtNFM(effort=e) for e in ("fast", "default", "best"))]
    scores = [
        decibels(m.set_params(sigma=25).transform(noisy(clean, 25)), clean)
        for m in methods
    ]
    assert scores[1] < scores[2] < scores[3]
    assert 28 < scores[0] < scores[2]


@pytest.mark.parametrize(
    "change", [{"lam": 1.5}, {"alpha": 0.5}, {"t": 3}, {"wiener": 2}, {"patch_size": 4}]
)
def test_fast_settings_take_effect(change):
    image = noisy(colour(32))
    assert rms(FastDtNFM(**change).transform(image), FastDtNFM().transform(image)) > 0.1
