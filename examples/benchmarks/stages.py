"""Where the time goes on one thread, and the kernels' GFLOP/s beside sgemm's."""

from collections import Counter
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

import numpy as np
import protocol
from threadpoolctl import threadpool_limits

from sklr import DtNFM, FastDtNFM
from sklr._denoiser import base
from sklr.lowrank._engine import admm_solver, svd
from sklr.lowrank._fast import steps
from sklr.noise import add_noise
from sklr.patches import _groups

STAGES = {
    "Noise estimate": (base, "noise_of_samples"),
    "Matching": (_groups, "match"),
    "Gathering": (_groups, "gather"),
    "Gram matrix, reduction and eigenvalues": (svd, "decompose"),
    "Eigenvectors and rebuilding": (svd, "rebuild"),
    "ADMM with tNF in one": (admm_solver, "admm_with_tnf"),
    "Gathering, solving and scattering in one": (steps, "filter_groups"),
    "Scattering": (_groups, "scatter"),
}


def operations(function: str, args: tuple[Any, ...]) -> float:
    """Count the operations of the dense algebra alone, which is a lower bound."""
    if function not in ("decompose", "rebuild"):
        return 0
    blocks, rows, columns, lanes = args[0].shape
    n, m = sorted((rows, columns))
    if function == "decompose":
        return blocks * lanes * (n * n * m + 4 / 3 * n**3)
    return np.count_nonzero(args[3]) * (2 * n * n + 4 * n * m)


def profile(estimator: Any, noisy: np.ndarray) -> dict[str, str]:
    seconds: Counter[str] = Counter()
    work: Counter[str] = Counter()

    def watched(stage: str, name: str, function: Any) -> Any:
        def call(*args: Any) -> Any:
            result, taken = protocol.timed(function, *args)
            seconds[stage] += taken
            work[stage] += operations(name, args)
            return result

        return call

    estimator.transform(noisy[:64, :64])
    with ExitStack() as stack:
        for stage, (module, name) in STAGES.items():
            wrapper = watched(stage, name, getattr(module, name))
            stack.enter_context(patch.object(module, name, wrapper))
        total = protocol.timed(estimator.transform, noisy)[1]
    seconds["Python and NumPy around them"] = total - seconds.total()
    return {
        stage: f"{taken / total:.0%}"
        + (f", {work[stage] / taken / 1e9:.0f} GFLOP/s" if work[stage] else "")
        for stage, taken in seconds.items()
    }


def main() -> None:
    data = protocol.parser(__doc__).parse_args().data
    clean = protocol.read(data / "kodak24" / "kodim23.png")[:, 128:640]
    noisy = add_noise(clean, 25, random_state=0)
    shares = [profile(kind(n_jobs=1), noisy) for kind in (FastDtNFM, DtNFM)]
    protocol.row("Stage", "`FastDtNFM()`", "`DtNFM()`", header=True)
    for stage in (*STAGES, "Python and NumPy around them"):
        protocol.row(stage, *(share.get(stage) for share in shares))
    matrix = np.ones((2048, 2048), np.float32)
    with threadpool_limits(1):
        other = matrix.copy()
        best = min(protocol.timed(np.matmul, matrix, other)[1] for _ in range(3))
    print(f"\nsgemm, 2048 x 2048, one thread: {2 * 2048**3 / best / 1e9:.0f} GFLOP/s")


if __name__ == "__main__":
    main()
