"""When the disk or the cluster fails, one line says so, and no draft is left."""

import errno
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import dask
import numpy as np
import pytest
import zarr
from distributed import LocalCluster
from PIL import Image

from sklr._run import streaming
from sklr.cli import main
from sklr.io._formats import zarr as zarr_format

NOISY = np.random.default_rng(5).normal(100, 10, (64, 64)).astype("u1")


@pytest.fixture
def failure(tmp_path, monkeypatch, capfd):
    """Run a command that must fail and leave nothing, and return its one line."""
    monkeypatch.chdir(tmp_path)
    zarr.create_array("a.zarr", data=NOISY, chunks=(32, 32))
    Image.fromarray(NOISY).save("a.png")

    def run(arguments):
        capfd.readouterr()
        assert main(["denoise", "--sigma", "0", *arguments.split()]) == 1
        assert sorted(path.name for path in Path().iterdir()) == ["a.png", "a.zarr"]
        said = capfd.readouterr().err.splitlines()
        (line,) = (line for line in said if "compiling" not in line)
        return line

    return run


def cluster(workers):
    where = dict(host="127.0.0.1", dashboard_address=None, protocol="tcp")
    return LocalCluster(n_workers=workers, processes=False, **where)


def test_a_full_disk(failure, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    monkeypatch.setattr(zarr.storage.LocalStore, "set", full)
    assert "No space left" in failure("a.png -o b.png")
    assert "No space left" in failure("a.zarr -o b.zarr")


def test_a_cluster_with_no_workers(failure, monkeypatch):
    monkeypatch.setattr(streaming, "_PATIENCE_SECONDS", 0.1)
    with cluster(0) as local:
        line = failure(f"a.zarr -o b.zarr --scheduler {local.scheduler_address}")
    assert "no workers" in line


def test_a_scheduler_that_closes(failure, monkeypatch):
    impatient = dask.config.set({"distributed.comm.timeouts.connect": "2s"})
    with impatient, cluster(1) as local:

        def close_first(client):
            local.close()
            return 1

        monkeypatch.setattr(streaming, "_threads_of", close_first)
        line = failure(f"a.zarr -o b.zarr --scheduler {local.scheduler_address}")
    assert "scheduler has closed" in line


def test_a_worker_that_cannot_see_the_store(failure, monkeypatch):
    with cluster(1) as local:

        def hide_store(client):
            monkeypatch.setattr(zarr_format, "is_store", lambda path: False)
            return 1

        monkeypatch.setattr(streaming, "_threads_of", hide_store)
        line = failure(f"a.zarr -o b.zarr --scheduler {local.scheduler_address}")
    assert "A worker cannot see" in line


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="Windows has no SIGHUP")
def test_a_closed_terminal_leaves_no_draft(tmp_path):
    Image.fromarray(NOISY).save(tmp_path / "a.png")
    stalled = (
        "import os, signal, time; from sklr.cli import main; "
        "signal.signal(signal.SIGHUP, signal.SIG_DFL); "
        "os.fsync = lambda _: time.sleep(60); main()"
    )
    arguments = "denoise", "a.png", "-o", "b.png", "--sigma", "0"
    with subprocess.Popen(
        [sys.executable, "-c", stalled, *arguments], cwd=tmp_path
    ) as job:
        while not list(tmp_path.glob(".sklr-*")):
            assert job.poll() is None
            time.sleep(0.05)
        job.send_signal(signal.SIGHUP)
    assert [path.name for path in tmp_path.iterdir()] == ["a.png"]
