"""How many threads a call may use."""

import os
import threading
from functools import cache
from multiprocessing.dummy import DummyProcess

from joblib import cpu_count
from threadpoolctl import LibController, ThreadpoolController

#: These limit BLAS alone. People set them to leave the cores to other threads.
_BLAS_ONLY = "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS"


@cache
def _libraries() -> list[LibController]:
    return ThreadpoolController().lib_controllers


def _native_limits() -> list[int]:
    """Return the limit that threadpoolctl has set, as the loaded libraries show it."""
    blas_only = any(name in os.environ for name in _BLAS_ONLY)
    kinds = [lib for lib in _libraries() if not (blas_only and lib.user_api == "blas")]
    counts = [lib.num_threads or 1 for lib in kinds]
    return [max(counts)] if counts else []


def _pool_size() -> int:
    """Return the size of the pool of threads, such as joblib's, that this one is in."""
    thread = threading.current_thread()
    if not isinstance(thread, DummyProcess):
        return 1
    queue = vars(thread)["_args"][:1]  # a pool's workers share their queue of tasks
    pooled = [t for t in threading.enumerate() if isinstance(t, DummyProcess)]
    return [vars(t).get("_args", ())[:1] for t in pooled].count(queue)


def thread_count(n_jobs: int | None) -> int:
    """Resolve ``n_jobs``. None respects the limits of joblib and threadpoolctl."""
    if n_jobs is not None:
        return n_jobs if n_jobs > 0 else max(cpu_count() + 1 + n_jobs, 1)
    given = [os.environ.get(f"{name}_NUM_THREADS", "") for name in ("OMP", "NUMBA")]
    limits = [int(n) for n in given if n.isdigit()] + _native_limits()
    return max(min([cpu_count() // _pool_size(), *limits]), 1)
