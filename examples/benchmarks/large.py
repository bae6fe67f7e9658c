"""Time and peak memory of ``sklr denoise`` on large pictures, volumes and stores."""

import sys
import tempfile
from pathlib import Path

import nibabel
import numpy as np
import protocol
import tifffile
import zarr

from sklr.io import write_image


def mosaic(folder: Path, rows: int, columns: int) -> np.ndarray:
    """Tile 512 x 512 crops of the Kodak pictures, with noise of 25."""
    random, paths = np.random.default_rng(0), sorted(folder.glob("*.png"))
    result = np.empty((rows, 512, columns, 512, 3), np.uint8)
    for i, (row, column) in enumerate(np.ndindex(rows, columns)):
        tile = protocol.read(paths[i % len(paths)])[:512, :512]
        result[row, :, column] = random.normal(tile, 25).round().clip(0, 255)
    return result.reshape(512 * rows, 512 * columns, 3)


def write_volume(path: str, folder: Path, side: int) -> None:
    """Mirror the middle of Colin27 to fill a 16-bit cube, with noise of 20 in 255."""
    brain = np.asarray(nibabel.load(folder / "colin27.nii.gz").dataobj)
    cube = np.pad(brain[26:154, 44:172, 26:154], (0, side - 128), "reflect")
    random = np.random.default_rng(0)
    planes = (random.normal(plane * 16.0 + 2000, 320).astype("u2") for plane in cube)
    stack = dict(shape=cube.shape, dtype="u2", metadata={"axes": "ZYX"})
    tifffile.imwrite(path, planes, imagej=True, **stack)


def write_store(path: str, folder: Path, rows: int) -> None:
    """Repeat a strip of one channel of the mosaic, to fill a Zarr array."""
    strip = mosaic(folder, 4, 8)[..., 1]
    store = zarr.create_array(
        path, shape=(2048 * rows, 4096), dtype="u1", chunks=(512, 512)
    )
    for top in range(0, 2048 * rows, 2048):
        store[top : top + 2048] = strip


def report(name: str, millions: float, path: str, *flags: str) -> None:
    command = [sys.executable, "-m", "sklr", "denoise", path, "-o", path, "--overwrite"]
    (peak, _), seconds = protocol.timed(protocol.usage, [*command, *flags])
    protocol.row(name, millions, seconds, seconds / millions, peak)


def main() -> None:
    data = protocol.parser(__doc__).parse_args().data
    columns = "Image", "Million pixels", "Seconds", "Seconds a million", "Peak GiB"
    protocol.row(*columns, header=True)
    with tempfile.TemporaryDirectory() as scratch:
        for rows, across in (1, 1), (4, 6), (8, 12):
            path = f"{scratch}/{rows}.png"
            write_image(path, mosaic(data / "kodak24", rows, across))
            report("8-bit colour PNG", rows * across * 512**2 / 1e6, path)
        for side in 256, 512:
            write_volume(path := f"{scratch}/{side}.tif", data / "volumes", side)
            report(f"16-bit TIFF, {side}³", side**3 / 1e6, path)
        for rows in 2, 20:
            write_store(path := f"{scratch}/{rows}.zarr", data / "kodak24", rows)
            report(
                "8-bit grey Zarr, draft",
                rows * 2048 * 4096 / 1e6,
                path,
                "--effort=draft",
            )


if __name__ == "__main__":
    main()
