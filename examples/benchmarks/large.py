"""Time and peak memory of ``sklr denoise`` on ever larger 8-bit colour pictures."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import protocol

from sklr.io import write_image


def mosaic(folder: Path, rows: int, columns: int) -> np.ndarray:
    """Tile 512 x 512 crops of the Kodak pictures, with noise of 25."""
    random, paths = np.random.default_rng(0), sorted(folder.glob("*.png"))
    result = np.empty((rows, 512, columns, 512, 3), np.uint8)
    for i, (row, column) in enumerate(np.ndindex(rows, columns)):
        tile = protocol.read(paths[i % len(paths)])[:512, :512]
        result[row, :, column] = random.normal(tile, 25).round().clip(0, 255)
    return result.reshape(512 * rows, 512 * columns, 3)


def peak_memory(command: list[str]) -> float:
    """Run a command and return its peak resident size in GiB, on Linux."""
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed.")
    return usage.ru_maxrss / 2**20


def main() -> None:
    folder = protocol.parser(__doc__).parse_args().data / "kodak24"
    protocol.row(
        "Megapixels", "Seconds", "Seconds a megapixel", "Peak GiB", header=True
    )
    with tempfile.TemporaryDirectory() as scratch:
        source, target = f"{scratch}/in.png", f"{scratch}/out.png"
        command = [sys.executable, "-m", "sklr", "denoise", source, "-o", target]
        for rows, columns in (1, 1), (4, 6), (8, 12):
            write_image(source, mosaic(folder, rows, columns), overwrite=True)
            peak, seconds = protocol.timed(peak_memory, [*command, "--overwrite"])
            megapixels = rows * columns * 512**2 / 1e6
            protocol.row(megapixels, seconds, seconds / megapixels, peak)


if __name__ == "__main__":
    main()
