"""Each preset against its algorithm, written out in plain NumPy."""

import pickle
from itertools import product

import numpy as np
import pytest
from pictures import colour, decibels, grey, noisy, rms
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

from sklr.model_selection import NoSplit, load_settings, save_settings
from sklr.noise import estimate_sigma, peaks_map
from sklr.papers import PaperScript, preset
from sklr.papers._experiments import EXPERIMENTS

TINY = 1e-12
SCRIPTS = {
    f"{name} {run.method} {run.noise}": run.estimator
    for name, experiment in EXPERIMENTS.items()
    for run in experiment.runs
    if isinstance(run.estimator, PaperScript)
}


def plain_chen(channel, side):
    corners = product(*(range(0, n - side + 1, 3) for n in channel.shape))
    patches = [channel[y : y + side, x : x + side].ravel() for y, x in corners]
    values = np.linalg.eigvalsh(np.cov(np.transpose(patches), bias=True))
    while np.sum(values > values.mean()) != np.sum(values < values.mean()):
        values = values[:-1]
    return np.sqrt(values.mean())


def patches_of(image, side):
    """Return ``[row][column][channel][pixel]``."""
    windows = np.lib.stride_tricks.sliding_window_view(image, (side, side), (0, 1))
    return windows.reshape(*windows.shape[:3], -1)


def plain_groups(image, side, stride, radius):
    """Return each key's candidates, as rows and columns, the nearest first."""
    patches = patches_of(image, side)
    keys = ([*range(0, n - 1, stride), n - 1] for n in patches.shape[:2])
    rows, columns = np.indices(patches.shape[:2])
    groups = []
    for y, x in product(*keys):
        near = (abs(rows - y) <= radius) & (abs(columns - x) <= radius)
        order = np.argsort(((patches[near] - patches[y, x]) ** 2).sum(axis=(1, 2)))
        groups.append((rows[near][order], columns[near][order]))
    return groups


def on_values(matrix, rule):
    left, s, right = np.linalg.svd(matrix, full_matrices=False)
    return left * np.minimum(rule(s), s) @ right


def tnf(s, threshold, lift, alpha, t):
    soft = np.maximum(s[t:] - threshold, 0)
    boost = 1 + alpha * threshold / (np.linalg.norm(soft) + TINY)
    return np.append(s[:t], (boost * soft + lift) * (soft > 0))


def closed_form(s, C):
    return np.where(s**2 >= 4 * C, (s + np.sqrt(abs(s**2 - 4 * C))) / 2, 0)


def gst(s, C, p):
    x = s
    for _ in range(4):
        w = C / (x ** (1 / p) + TINY)
        base = 2 * w * (1 - p)
        alive = s > base ** (1 / (2 - p)) + w * p * base ** ((p - 1) / (2 - p))
        x = s * alive
        for _ in range(4):
            x[alive] = s[alive] - w[alive] * p * x[alive] ** (p - 1)
    return x


def plain_model(e, Y, rows, columns):
    """Solve one group, given the level of each of its rows and of its columns."""
    n, low, one_level = Y.shape[1], rows.min(), np.sqrt(np.mean(rows**2))
    c = e.lam * np.sqrt(8 * n)
    if e.model == "wnnm":
        return on_values(Y, lambda s: closed_form(s, c * one_level**2))
    weights = (low / rows[:, None]) ** 2
    if e.model.startswith("dtnfm"):
        v_c, v_s = (x.std() / x.mean() + 1e-6 for x in (rows, columns))
        least = 0.95 if e.model == "dtnfm-camera" else 0
        p = max(v_c / (v_c + v_s), least) if e.p is None else e.p
        weights = weights**p * (columns.min() / columns) ** (2 - 2 * p)
    elif e.model == "mcwnnm-one-level":
        weights, low = 1, one_level
    elif e.model == "mwspnm":
        weights = low / rows[:, None] / (columns * 11 / 23.5)

    def rule(s, rho):
        if e.model.startswith("mcwnnm"):
            return closed_form(s, 2 * c * low**2 / rho)
        if e.model == "mcwsnm":
            return gst(s, np.sqrt(8 * Y.size) * rows.mean(), e.p)
        if e.model == "mwspnm":
            return gst(s, c * low, e.p)
        if e.model == "nnfnm":
            root = np.sqrt(2 * np.sqrt(8 * n) * low**2 / rho)
            return tnf(s, 2 * e.lam * root, root, e.alpha, 0)
        if e.model == "dtnfm-varying":
            root = np.sqrt(np.sqrt(2 * n) * (low**4 + columns.min() ** 4)) / rho
            return tnf(s, e.lam * root, 0, e.alpha, e.t)
        root = np.sqrt((8 if e.model == "dtnfm" else 16) * np.sqrt(2 * n)) * low / rho
        return tnf(s, e.lam * root, root / 2, e.alpha, e.t)

    X = Z = A = np.zeros_like(Y)
    for rho in e.rho * e.mu ** np.arange(e.n_iter):
        X = (2 * weights * Y + rho * Z - A) / (2 * weights + rho)
        Z = on_values(X + A / rho, lambda s, rho=rho: rule(s, rho))
        A = A + rho * (X - Z)
    return X if e.model in ("dtnfm", "dtnfm-varying") else Z


def plain_script(e, image, sigma):
    side, estimate, last = e.patch_size, image, None
    for i in range(e.n_passes):
        current = estimate + e.delta * (image - estimate)
        left = sigma**2 - np.mean(patches_of(image - current, side) ** 2, axis=3)
        kept = np.maximum(left, 0) if e.later_levels == "left-or-zero" else abs(left)
        of_channels, of_patches = np.sqrt(kept), np.sqrt(kept.mean(axis=2))
        if i and e.later_levels == "removed":
            of_channels, of_patches = last
        elif i and e.later_levels == "removed-by-channel":
            of_channels, of_patches = last[0], np.sqrt(abs(left.mean(axis=2)))
        if i % e.match_every == 0:
            groups = plain_groups(current, side, e.stride, e.search_radius)
        patches = patches_of(image if e.from_noisy else current, side)
        factor, n = e.gamma if i else e.noise_scale, e.group_size - 10 * (i // 2)
        sums, counts = np.zeros((2, *image.shape))
        by_key, (by_patch, uses) = np.zeros_like(left), np.zeros((2, *left.shape[:2]))
        for ys, xs in ((ys[:n], xs[:n]) for ys, xs in groups):
            group = patches[ys, xs].reshape(n, -1).T
            mean = group.mean(axis=1, keepdims=True)
            rows = factor * of_channels[ys[0], xs[0]].repeat(side**2) + 1e-6
            X = plain_model(e, group - mean, rows, factor * of_patches[ys, xs] + 1e-6)
            squares = (group - mean - X) ** 2
            by_key[ys[0], xs[0]] = np.sqrt(squares.reshape(len(sigma), -1).mean(axis=1))
            by_patch[ys, xs] += np.sqrt(squares.mean(axis=0))
            uses[ys, xs] += 1
            for y, x, patch in zip(ys, xs, (X + mean).T, strict=True):
                place = np.s_[y : y + side, x : x + side]
                sums[place] += np.moveaxis(patch.reshape(-1, side, side), 0, 2)
                counts[place] += 1
        estimate = (sums / counts).clip(0, 255) if e.clip else sums / counts
        last = by_key, by_patch / np.maximum(uses, 1)
    return estimate


@pytest.mark.parametrize("name", SCRIPTS)
def test_a_script_is_its_plain_algorithm(name):
    e = clone(SCRIPTS[name])
    e.set_params(n_passes=min(e.n_passes, 3))
    image = noisy(colour(32 if e.sigma is None else 20), e.sigma or 3)
    chen = (plain_chen(image[..., c], e.patch_size) for c in range(3))
    sigma = np.ones(3) * (e.sigma or list(chen))
    parts = [[0], [1], [2]] if e.separate_channels else [[0, 1, 2]]
    wanted = np.dstack([plain_script(e, image[..., c], sigma[c]) for c in parts])
    # The median, as a near tie in a later matching changes a few pixels.
    assert np.median(abs(e.transform(image) - wanted)) < 0.01 * rms(wanted, image)


def test_the_nfrrm_preset_is_its_plain_algorithm():
    image = noisy(grey(24), 30) / 30
    windows, sums, counts = patches_of(image[..., None], 7), *np.zeros((2, 24, 24))
    for ys, xs in plain_groups(image[..., None], 7, 4, 25):
        group = windows[ys[:60], xs[:60], 0].T
        Y = group - group.mean(axis=1, keepdims=True)
        w = np.exp(-np.sqrt(np.mean((Y - Y[:, :1]) ** 2, axis=0)))
        C = np.cumsum(Y * w / w.sum(), axis=1)[:, ::-1]
        X = C + on_values(Y - C, lambda s: tnf(s, 0.45 * (7 + 60**0.5), 0, 2.4, 0))
        for y, x, patch in zip(ys, xs, (group - Y + X).T, strict=False):
            sums[y : y + 7, x : x + 7] += patch.reshape(7, 7)
            counts[y : y + 7, x : x + 7] += 1
    result = preset("nfrrm-figure14").set_params(n_passes=1).transform(30 * image)
    assert np.std(result - 30 * sums / counts) < 0.05


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_a_preset_is_an_ordinary_estimator(name, tmp_path):
    estimator = preset(name)
    clean = grey(32) if EXPERIMENTS[name].runs[0].dataset.mode == "L" else colour(32)
    image = noisy(clean, estimator.sigma or 3)
    result = estimator.fit_transform(image)
    assert rms(result, image) > 1
    if estimator.sigma is not None:  # the others expect a camera's noise
        assert decibels(result, clean) > decibels(image, clean) - 1
    save_settings(estimator, tmp_path / "s.json")
    for again in (
        load_settings(tmp_path / "s.json"),
        pickle.loads(pickle.dumps(estimator)),
    ):
        assert np.array_equal(again.set_params(n_jobs=1).transform(image), result)
    assert preset(name) is not estimator


def test_a_script_keeps_the_form_and_the_scale():
    script, image = preset("dtnfm-table3"), noisy(colour(20), (30, 10, 50))
    result = script.transform(image)
    unit = clone(script).set_params(sigma=np.divide(script.sigma, 255), data_range=1)
    assert np.median(abs(unit.transform(image / 255) * 255 - result)) < 0.01
    bytes_ = image.clip(0, 255).astype(np.uint8)
    first, second = script.transform([bytes_, image])
    assert first.dtype == np.uint8 and np.array_equal(second, result)
    search = GridSearchCV(script, {"lam": [0.1, 1]}, cv=NoSplit())
    assert search.fit([image], [colour(20).astype(np.uint8)]).best_params_["lam"] == 1


def test_a_script_names_what_it_cannot_take():
    script, image = preset("dtnfm-table3"), noisy(colour(20))
    with pytest.warns(UserWarning, match="data_range is 255"):
        script.transform(image / 255)
    with pytest.raises(ValueError, match="missing pixels"):
        script.transform(np.ma.masked_greater(image, 200))
    with pytest.raises(ValueError, match="no map"):
        script.set_params(sigma=peaks_map((20, 20))).transform(image)
    with pytest.raises(ValueError, match="Chen's estimate needs more than 36 patches"):
        script.set_params(sigma=None).transform(image)
    with pytest.raises(ValueError, match="no experiment 'table3'.*dtnfm-table3"):
        preset("table3")


def test_chens_estimate():
    image = noisy(colour(128), (30, 10, 50))
    found = estimate_sigma(image, method="chen")
    assert found == pytest.approx([plain_chen(image[..., c], 8) for c in range(3)])
    assert found == pytest.approx([30, 10, 50], rel=0.15)
    green = 1e9 + image[..., 1]
    assert estimate_sigma(green, method="chen") == pytest.approx(found[1], rel=1e-4)
    green[:20, :20] = np.nan
    with_hole = estimate_sigma(green, method="chen", nan_policy="omit")
    assert with_hole == pytest.approx(found[1], rel=0.1)
    with pytest.raises(ValueError, match="method must be one of"):
        estimate_sigma(image, method="mad")


def test_the_peaks_map():
    levels = peaks_map((512, 512))
    assert levels.max() == 1 and levels.mean() == pytest.approx(0.1407, abs=5e-5)
    # The highest hill is at x = 0, y = 1.58, and y runs down the rows.
    assert np.unravel_index(levels.argmax(), levels.shape) == (390, 255)
    assert peaks_map((3, 5, 3)).shape == (3, 5)
