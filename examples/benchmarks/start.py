"""How long a new process takes to import sklr and denoise a tiny picture."""

import os
import subprocess
import sys
import tempfile
from functools import partial

import protocol

CODE = """
import numpy, sklr
sklr.{}().transform(numpy.random.default_rng(0).random((24, 24, 3)))
"""


def main() -> None:
    protocol.row(
        "Method", "Seconds with no cache", "Seconds with a warm cache", header=True
    )
    for name in ("FastDtNFM", "DtNFM"):
        with tempfile.TemporaryDirectory() as cache:
            env = os.environ | {"NUMBA_CACHE_DIR": cache}
            command = [sys.executable, "-c", CODE.format(name)]
            run = partial(
                subprocess.run, command, env=env, capture_output=True, check=True
            )
            first, *later = (protocol.timed(run)[1] for _ in range(4))
        protocol.row(f"`{name}`", first, min(later))


if __name__ == "__main__":
    main()
