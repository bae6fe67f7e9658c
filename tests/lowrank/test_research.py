"""What a researcher does: share a grouper, swap the penalty, and watch convergence."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pictures import DENOISERS, camera_noisy, colour, grey, noisy, rms
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from sklr import (
    MCWNNM,
    MCWSNM,
    NLTV,
    NNFNM,
    WNNM,
    DtNFM,
    FastDtNFM,
    MWSpNM,
    PatchGrouper,
)
from sklr._run import tiling
from sklr.lowrank import TNF, AdmmLowRank, NuclearNorm, Penalty, admm_trace
from sklr.lowrank._engine import stages as staging
from sklr.model_selection import NoSplit, OptunaSearch, load_settings, save_settings

CLEAN = colour(28).astype("u1")
IMAGE = noisy(CLEAN)
GROUPING = dict(patch_size=4, group_size=20, stride=3, search_radius=6)
LOW_RANK = [kind for kind in DENOISERS if "group_size" in kind().get_params()]
WITH_PASSES = [kind for kind in DENOISERS if "n_passes" in kind().get_params()]


@pytest.mark.parametrize("kind", LOW_RANK)
def test_a_grouper_gives_what_the_flat_arguments_do_not(kind):
    grouper = PatchGrouper(**GROUPING, channel_axis=0)
    for flat in {}, {"search_radius": 30}, {"patch_size": 6, "stride": 5}:
        assert_array_equal(
            kind(sigma=20, grouper=grouper, **flat).transform(IMAGE),
            kind(sigma=20, **GROUPING | flat).transform(IMAGE),
        )
    assert not hasattr(grouper, "positions_")


@pytest.mark.parametrize("grouper", [None, PatchGrouper(group_size=30)])
def test_a_grouper_is_searched_and_saved(grouper, tmp_path):
    method, sizes = DtNFM(grouper=grouper), {"grouper__patch_size": [1, 5]}
    for search in (
        GridSearchCV(method, sizes, cv=NoSplit()),
        OptunaSearch(method, search_space=sizes, n_trials=6),
    ):
        save_settings(search.fit(IMAGE, CLEAN), tmp_path / "s.json", overwrite=True)
        loaded = load_settings(tmp_path / "s.json")
        assert loaded.grouper.patch_size == 5
        assert_array_equal(loaded.transform(IMAGE), search.transform(IMAGE))
    assert method.grouper is grouper and (not grouper or grouper.patch_size == 6)


def test_a_misplaced_grouper_is_told_where_to_go():
    for images in IMAGE, [IMAGE, IMAGE]:
        with pytest.raises(ValueError, match=r"DtNFM\(grouper=PatchGrouper"):
            make_pipeline(PatchGrouper(group_size=3), DtNFM()).fit_transform(images)
    with pytest.raises(TypeError, match="must be a PatchGrouper"):
        DtNFM(grouper=7).fit(IMAGE)
    with pytest.raises(ValueError, match="stride"):
        DtNFM(grouper=PatchGrouper(stride=0)).fit(IMAGE)


@pytest.mark.parametrize(
    ("image", "settings"),
    [
        (IMAGE, {}),
        (noisy(CLEAN, [30, 10, 50]), {"sigma": [30, 10, 50]}),
        (noisy(grey()), {"lam": 1.2, "p": 0.5, "n_passes": 2}),
        (camera_noisy(CLEAN), {"noise": "correlated"}),
    ],
)
@pytest.mark.parametrize(("alpha", "t"), [(5, 2), (1.5, 0)])
def test_with_tnf_it_is_dtnfm(image, settings, alpha, t):
    assert_array_equal(
        AdmmLowRank(penalty=TNF(alpha, t), **settings).transform(image),
        DtNFM(alpha=alpha, t=t, **settings).transform(image),
    )


class Soft(Penalty):
    """The nuclear norm, with no cutoff."""

    def value(self, s):
        return s.sum(axis=-1)

    def prox(self, s, tau):
        return np.maximum(s - tau, 0)


def test_any_penalty_runs_in_the_papers_loop():
    own, ours = (
        AdmmLowRank(penalty=penalty, lam=0.4, n_passes=2).transform(IMAGE)
        for penalty in (Soft(), NuclearNorm())
    )
    assert rms(own, ours) < 0.1 and rms(own, CLEAN) < 13
    assert AdmmLowRank().set_params(penalty__t=1).penalty == TNF(5, 1)


@pytest.mark.parametrize("kind", WITH_PASSES)
def test_each_stage_is_the_result_of_so_many_passes(kind):
    method = kind(sigma=20, n_passes=3, **GROUPING)
    stages = list(method.staged_transform(IMAGE))
    assert len(stages) == 3
    for count, stage in enumerate(stages, 1):
        assert_array_equal(stage, method.set_params(n_passes=count).transform(IMAGE))


def test_stages_cost_one_pass_each(monkeypatch):
    counts, run = [], staging.run_passes

    def counting(scene, groupings, *more):
        counts.append(len(groupings))
        return run(scene, groupings, *more)

    monkeypatch.setattr(staging, "run_passes", counting)
    assert len(list(DtNFM(n_passes=5).staged_transform(IMAGE))) == sum(counts) == 5


def test_stages_keep_the_form_of_any_input(monkeypatch):
    holed = np.ma.masked_greater(noisy(grey(40)), 230)
    images = [
        IMAGE.clip(0, 255).astype("u1"),
        holed,
        np.zeros((9, 9)),
        noisy(grey(), 1),
    ]
    monkeypatch.setattr(tiling, "BLOCK_VALUES", 1500)
    *_, last = stages = list(DtNFM().staged_transform(images))
    assert len(stages) == 4 and last[0].dtype == "u1"
    for found, expected in zip(last, DtNFM().transform(images), strict=True):
        assert_array_equal(found, expected)
    with pytest.raises(TypeError, match="Dask"):
        next(DtNFM().staged_transform(da.from_array(IMAGE)))


@pytest.mark.parametrize("kind", [DtNFM, NNFNM, MCWNNM, MWSpNM, MCWSNM, AdmmLowRank])
def test_admm_converges(kind):
    method = kind(sigma=[30, 10, 50], n_iter=40, mu=1.2)
    trace = admm_trace(method, image := noisy(CLEAN, [30, 10, 50]))
    assert np.shape(trace) == (4, 40)
    for values in trace.residual, trace.x_step, trace.z_step:
        assert values[-1] < values.max() / 50
    assert_array_equal(admm_trace(method.set_params(n_jobs=1), image), trace)


def test_the_trace_is_that_of_plain_admm():
    image, lam, rho = noisy(grey(19)) / 20, 0.7, 0.4
    groups = PatchGrouper(**GROUPING).fit_transform(image)
    Y, strength = groups - groups.mean(axis=2, keepdims=True), lam * 3.26
    X = Z = A = np.zeros_like(Y)
    expected = []
    for _ in range(4):
        before = X, Z
        X = (0.74 * Y + rho * Z - A) / (0.74 + rho)
        left, s, right = np.linalg.svd(X + A / rho, full_matrices=False)
        s = (s - strength / rho).clip(0)
        Z = left * s[:, None] @ right
        A = A + rho * (X - Z)
        gaps = Y - X, X - Z, X - before[0], Z - before[1]
        misfit, *norms = np.linalg.norm(gaps, axis=(2, 3))
        expected.append([0.37 * misfit**2 + strength * s.sum(axis=1), *norms])
    method = AdmmLowRank(penalty=NuclearNorm(), lam=lam, rho=rho, mu=1, n_iter=4)
    trace = admm_trace(method.set_params(sigma=1, **GROUPING), image)
    assert_allclose(trace, np.mean(expected, axis=2).T, rtol=5e-3)


def test_what_cannot_be_traced_is_named():
    for method in WNNM(), FastDtNFM(), NLTV():
        with pytest.raises(TypeError, match="does not run ADMM"):
            admm_trace(method, IMAGE)
    with pytest.raises(ValueError, match="one picture"):
        admm_trace(DtNFM(), [IMAGE, IMAGE])
    with pytest.raises(ValueError, match="no noise"):
        admm_trace(DtNFM(sigma=0), IMAGE)
