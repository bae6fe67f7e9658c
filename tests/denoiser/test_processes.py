"""What only a fresh process can show."""

import os
import signal
import subprocess
import sys

import pytest
from pictures import run_python

CALL = "import numpy as np, sklr; sklr.NLTV(sigma=1).transform(np.eye(9) * 9)"
IMAGE = "import numpy as np, sklr; x = np.random.default_rng(0).random((64, 64, 3))\n"


def test_compiling_is_announced_and_then_cached(tmp_path):
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert run_python("from sklr import *", env=env).stderr == ""
    assert run_python(CALL, env=env).stderr.count("compiling") == 1
    assert run_python(CALL, env=env).stderr == ""

    # A damaged cache on a full disk costs only another compile.
    for i, path in enumerate(sorted(tmp_path.rglob("*.nb?"))):
        path.write_bytes(path.read_bytes()[: i * 50])
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))\n"
    assert "compiling" in run_python(full * (os.name == "posix") + CALL, env=env).stderr


def test_runs_without_a_writable_cache_folder():
    # Permissions do not bind root, so fail the probe that Numba makes in each folder.
    refuse = """
import tempfile
def refuse(*args, **kwargs): raise PermissionError
tempfile.TemporaryFile = refuse
"""
    assert "compiling" in run_python(refuse + CALL).stderr


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_call_fork_call():
    code = """
import os
methods = [sklr.FastDtNFM(), sklr.DtNFM(n_passes=1), sklr.LSFNLTV()]
before = [m.transform(x) for m in methods]
if os.fork() == 0:
    os._exit(int(any((m.transform(x) != b).any() for m, b in zip(methods, before))))
print(os.wait()[1])
"""
    assert run_python(IMAGE + code).stdout.strip() == "0"


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
@pytest.mark.parametrize(
    "method", ["DtNFM(n_iter=3000, tol=0)", "LSFNLTV(n_iter=10**7)"]
)
def test_ctrl_c_stops_work_that_would_take_hours(method):
    code = f"""
import os, signal, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
method = sklr.{method}
type(method)(n_iter=2).transform(x)
threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
method.transform(np.tile(x, (20, 20, 1)) + np.random.random((1280, 1280, 3)))
"""
    done = subprocess.run(
        [sys.executable, "-c", IMAGE + code], capture_output=True, timeout=120
    )
    assert done.returncode == -signal.SIGINT


def test_help_imports_nothing_heavy():
    code = "import sys; from sklr.cli import _parse; _parse(['estimate', 'a.png'])\n"
    assert run_python(code + "print('numpy' in sys.modules)").stdout.strip() == "False"
