"""Speed beside another checkout of sklr: warm, blind, and taking turns in one run."""

import os
import subprocess
import sys
from pathlib import Path

import protocol

CASES = [
    ("FastDtNFM()", "kodak24", 25, 5),
    ("FastDtNFM()", "cc15", None, 5),
    ("FastDtNFM()", "set12", 25, 5),
    ("FastDtNFM(channel_axis=-1)", "jasper", 25, 3),
    ("DtNFM(lam=0.8)", "kodak24", 25, 2),
    *(
        (f"{name}()", "kodak24", (30, 10, 50), 2)
        for name in ("DtNFM", "MCWNNM", "MWSpNM")
    ),
    *((f"{name}()", "kodak24", 25, 2) for name in ("MCWNNM", "MWSpNM")),
    ("SFNLTV()", "set12", 25, 5),
]
SERVER = """
import sys, numpy, protocol, release, stacks
from sklr import *
for line in sys.stdin:
    code, name, sigma, _ = release.CASES[int(line)]
    data, method = protocol.Path(sys.argv[1]), eval(code)
    if name == "jasper":
        clean = stacks.load(data, name)
        noisy = numpy.random.default_rng(0).normal(clean, sigma)
    else:
        pair = next(protocol.images(data / name, sigma, [8]))
        clean, noisy = (x[:512, :512] for x in pair)
    method.transform(noisy[:48, :48])
    result, seconds = protocol.timed(method.transform, noisy)
    print(seconds, protocol.decibels(clean, result), flush=True)
"""


def main() -> None:
    parser = protocol.parser(__doc__)
    parser.add_argument("checkout", type=Path, help="the root of the other checkout")
    args, here = parser.parse_args(), Path(__file__).resolve().parent
    servers = [
        subprocess.Popen(
            [sys.executable, "-c", SERVER, args.data.resolve()],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            cwd=here,
            env=os.environ | {"PYTHONPATH": str(root.resolve())},
        )
        for root in (args.checkout, here.parents[1])
    ]

    def ask(server: subprocess.Popen, case: int) -> tuple[float, ...]:
        print(case, file=server.stdin, flush=True)
        return tuple(map(float, server.stdout.readline().split()))

    columns = "Method", "Image", "Noise", "Seconds", "Times as fast", "Gain in PSNR"
    protocol.row(*columns, header=True)
    for case, (code, name, sigma, repeats) in enumerate(CASES):
        runs = [[ask(server, case) for server in servers] for _ in range(repeats)]
        old, new = map(min, zip(*runs, strict=True))
        gain = f"{new[1] - old[1]:+.2f}"
        protocol.row(
            f"`{code}`", name, sigma or "its own", new[0], old[0] / new[0], gain
        )
    for server in servers:
        server.communicate()


if __name__ == "__main__":
    main()
