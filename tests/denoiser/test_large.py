"""Images that are denoised in parts: in blocks, and through Dask."""

import gc
import os
import threading
import time
import weakref
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import dask
import dask.array as da
import joblib
import numpy as np
import pytest
import zarr
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal
from pictures import camera_noisy, decibels, noisy, rms, sample
from sklearn.model_selection import GridSearchCV

from sklr import LSFNLTV, NLTV, DtNFM, FastDtNFM
from sklr._run import lazy as lazy_module
from sklr._run import tiling
from sklr.cli import main
from sklr.lowrank._fast import flat
from sklr.model_selection import NoSplit, OptunaSearch
from sklr.noise import Anscombe

CLEAN = sample("astronaut")[:150]
IMAGE = noisy(CLEAN)
INPUTS = {
    "white": IMAGE,
    "varying": noisy(CLEAN, np.linspace(3, 30, 512) * np.ones((150, 1))),
    "camera": camera_noisy(CLEAN),
}


@pytest.mark.parametrize(
    ("method", "kind"),
    [(FastDtNFM(protect=p), kind) for kind in INPUTS for p in (False, True)]
    + [(m, "white") for m in (DtNFM(n_passes=1), LSFNLTV())],
    ids=str,
)
def test_blocks_leave_no_seam(method, kind, monkeypatch):
    if method.get_params().get("protect") is False:  # then nothing is marginal
        monkeypatch.setattr(flat, "_MAX_REST", 0)
    whole = method.transform(INPUTS[kind])
    monkeypatch.setattr(tiling, "BLOCK_VALUES", 5 * 150 * 260)
    assert len(tiling.blocks(1, *IMAGE.shape)) == 2
    squares = np.mean((method.transform(INPUTS[kind]) - whole) ** 2, axis=2)
    if method.get_params().get("protect"):  # a marginal spot or cell goes either way
        squares = np.sort(squares, axis=0)[:-30]
    assert np.sqrt(squares.mean(axis=0)).max() < 0.3


@pytest.mark.parametrize(
    "shape", [(5000, 5000, 3), (1, 10**8, 1), (10**8, 2, 3), (900, 900, 200)]
)
def test_blocks_are_bounded_and_cover_the_image(shape):
    areas = [
        (r.stop - r.start) * (c.stop - c.start) for _, r, c in tiling.blocks(1, *shape)
    ]
    assert sum(areas) == shape[0] * shape[1]
    assert max(areas) * shape[2] <= tiling.BLOCK_VALUES


def test_blocks_run_off_the_calling_thread_and_give_the_same_bytes(monkeypatch):
    monkeypatch.setattr(tiling, "BLOCK_VALUES", 3 * 150 * 150)
    threads, denoise = [], FastDtNFM._denoise

    def watched(*args):
        threads.append(threading.current_thread())
        return denoise(*args)

    monkeypatch.setattr(FastDtNFM, "_denoise", watched)
    alone = FastDtNFM(effort="draft", n_jobs=1).transform(IMAGE)
    threads.clear()
    for count in 2, 13:
        assert_array_equal(
            FastDtNFM(effort="draft", n_jobs=count).transform(IMAGE), alone
        )
    assert len(threads) > 4 and threading.current_thread() not in threads


def test_dask_stays_lazy():
    def explode(block):
        raise RuntimeError("computed")

    lazy = da.from_array(IMAGE, (75, 200, 1)).map_blocks(
        explode, meta=IMAGE[:0, :0, :0]
    )
    result = FastDtNFM().fit_transform(lazy)
    assert (result.shape, result.dtype, result.chunks) == (
        lazy.shape,
        lazy.dtype,
        lazy.chunks,
    )
    with pytest.raises(RuntimeError, match="computed"):
        result.compute()


def test_dask_forms():
    stack = np.moveaxis(IMAGE[:40, :50].clip(0, 255).astype(np.uint8), 2, 0)
    for method in (
        FastDtNFM(channel_axis=0),
        FastDtNFM(channel_axis=None),
        Anscombe(FastDtNFM(channel_axis=0)),
    ):
        result = method.transform(da.from_array(stack, (1, 30, 7)))
        assert isinstance(result, da.Array)
        assert_array_equal(result.compute(), method.transform(stack))


def test_dask_reports_where_a_nan_is():
    image = IMAGE.copy()
    image[100, 400, 1] = np.nan
    with pytest.raises(ValueError, match=r"\(100, 400, 1\)"):
        NLTV().transform(da.from_array(image, (150, 256, 3))).compute()


@pytest.fixture(scope="module")
def client():
    options = dict(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        yield client


def test_searches_run_on_the_cluster(client):
    image, clean = IMAGE[:96, :96], CLEAN[:96, :96].astype(np.uint8)

    def where(estimator, X, y):
        return os.getpid()

    with joblib.parallel_config("dask"):
        grid = GridSearchCV(NLTV(), {"lam": [0.1, 0.8]}, cv=NoSplit(), n_jobs=2).fit(
            image, clean
        )
        optuna = OptunaSearch(
            NLTV(), scoring=where, n_trials=1, crop_size=32, n_jobs=2
        ).fit(image, clean)
    assert grid.best_params_ == {"lam": 0.8}
    workers = client.run(os.getpid).values()
    assert min(workers) <= optuna.best_score_ <= max(workers)


def kill_a_busy_worker(client, future):
    def busy():
        return os.getpid() * any(
            t.name.startswith("sklr") for t in threading.enumerate()
        )

    while not (victim := max(client.run(busy).values())):
        assert not future.done()
        time.sleep(0.01)
    os.kill(victim, 9)


def test_cluster_matches_memory_even_if_a_worker_dies(client):
    image = INPUTS["varying"]
    expected = FastDtNFM().transform(image)
    lazy = FastDtNFM().transform(da.from_array(image, (75, 128, 3)))
    calm = lazy.compute()
    assert abs(decibels(calm, CLEAN) - decibels(expected, CLEAN)) < 0.02
    assert rms(calm, expected) < 0.2

    future = client.compute(FastDtNFM().transform(da.from_array(image, (75, 128, 3))))
    kill_a_busy_worker(client, future)
    assert_array_equal(future.result(timeout=120), calm)


def test_a_store_survives_a_dying_worker(client, tmp_path, monkeypatch):
    monkeypatch.setattr(lazy_module, "_CHUNK_VALUES", 3 * 150 * 150)
    zarr.create_array(tmp_path / "a.zarr", data=IMAGE, chunks=(50, 64, 3))
    command = ["denoise", str(tmp_path / "a.zarr"), "-o", str(tmp_path / "b.zarr")]
    with ThreadPoolExecutor() as pool:
        future = pool.submit(main, [*command, "--scheduler", client.scheduler.address])
        kill_a_busy_worker(client, future)
        assert future.result(timeout=120) == 0
    assert rms(zarr.open(tmp_path / "b.zarr")[...], FastDtNFM().transform(IMAGE)) < 0.2


@pytest.mark.parametrize("axes", ["NYX", "YNX"])
def test_a_lazy_batch_is_read_image_by_image(axes):
    seen, held = [], []

    def load(i):
        seen.append(weakref.ref(part := noisy(np.zeros((12, 24)))))
        held.append(sum(own() is not None for own in seen))
        return part

    parts = [da.from_delayed(dask.delayed(load)(i), (12, 24), float) for i in range(32)]
    frames = [da.concatenate(parts[i : i + 2]) for i in range(0, 32, 2)]
    result = FastDtNFM(axes=axes, sigma=1).transform(da.stack(frames, axes.index("N")))
    da.take(result, 3, axes.index("N")).compute(scheduler="synchronous")
    assert len(held) == 4
    result.sum().compute(scheduler="synchronous")
    assert max(held) <= 8


@pytest.mark.parametrize("is_masked", [False, True])
def test_chunks_inside_a_wide_hole_are_filled(is_masked):
    image = noisy(np.full((3, 24, 700), 100.0), 5)
    image[:2, :, :480] = image[2] = np.nan
    image = np.ma.masked_invalid(image) if is_masked else image
    lazy = da.from_array(image, (3, 24, 175), asarray=False)
    result = FastDtNFM(nan_policy="fill", axes="TYX").transform(lazy)
    result = np.ma.filled(result.compute(scheduler="synchronous"), np.nan)
    assert rms(result[:2], 100) < 3 and np.isnan(result[2]).all()


@pytest.mark.parametrize("method", [FastDtNFM(), Anscombe(NLTV())], ids=str)
def test_each_chunk_is_computed_at_most_twice(method):
    loads = Counter()

    def load(block, block_id):
        loads[block_id] += 1
        return block

    lazy = da.from_array(IMAGE[:96, :96], (24, 32, 1)).map_blocks(load, meta=IMAGE[:0])
    method.transform(lazy).compute(scheduler="synchronous")
    assert len(loads) == 36 and max(loads.values()) <= 2


def test_unknown_chunk_sizes_are_refused_with_the_remedy():
    lazy = da.from_array(IMAGE)[da.ones(150, dtype=bool)]
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        FastDtNFM().transform(lazy)


def test_persisted_and_masked_input_on_the_cluster(client):
    image = np.ma.masked_greater(IMAGE[:64, :64], 230)
    lazy = NLTV().transform(da.from_array(image, (32, 32, 3), asarray=False).persist())
    gc.collect()
    result = lazy.compute()
    assert_array_equal(result.mask, image.mask)
    assert rms(result.compressed(), NLTV().transform(image).compressed()) < 0.1
