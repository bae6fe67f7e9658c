"""Diffusion MRI and calcium imaging, blind, beside dwidenoise and DIPY's MP-PCA."""

import resource
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import nibabel
import numpy as np
import protocol
from scipy import ndimage, signal

from sklr import FastDtNFM

Denoise = Callable[[np.ndarray], np.ndarray]


def processor_seconds() -> float:
    """Count this process, and the programs that it has run."""
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def tensor_terms(b: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Return the matrix that takes a voxel's tensor to the logarithms of its signal."""
    rows, columns = np.triu_indices(3)
    products = (
        directions[:, rows] * directions[:, columns] * np.where(rows == columns, 1, 2)
    )
    return np.column_stack([np.ones(len(b)), -b[:, None] * products])


def read_scan(stem: Path, *size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the middle of a scan, with its `tensor_terms`."""
    scan = nibabel.load(f"{stem}.nii.gz").get_fdata(dtype="f4")
    starts = (np.array(scan.shape[:3]) - size) // 2
    middle = scan[tuple(map(slice, starts, starts + size))]
    return middle, tensor_terms(
        np.loadtxt(f"{stem}.bval"), np.loadtxt(f"{stem}.bvec").T
    )


def through_tensors(
    scan: np.ndarray, own: np.ndarray, others: np.ndarray
) -> np.ndarray:
    """Predict other directions. No signal exceeds that with no diffusion weighting."""
    tensors = np.log(np.maximum(scan, 1)) @ np.linalg.pinv(own).T
    return np.exp(np.minimum(tensors @ others.T, tensors[..., :1]))


def phantom(folder: Path) -> np.ndarray:
    """Return 60 volumes on two shells, from a scan's tensors, with b = 0 near 100."""
    numbers = np.arange(60)
    heights, angles = (numbers + 0.5) / 60, (numbers + 0.5) * np.pi * (1 + np.sqrt(5))
    around = np.sqrt(1 - heights**2) * np.exp(1j * angles)
    b = np.where(numbers % 15, 2000 - 1000 * (numbers % 2), 0)
    terms = tensor_terms(b, np.column_stack([around.real, around.imag, heights]))
    clean = through_tensors(*read_scan(folder / "prisma", 48, 48, 20), terms)
    return 100 * clean / np.median(clean[..., 0])


def gain(denoise: Denoise, noisy: np.ndarray, clean: np.ndarray) -> float:
    return 20 * np.log10(
        np.linalg.norm(noisy - clean) / np.linalg.norm(denoise(noisy) - clean)
    )


def held_out_error(denoise: Denoise, stem: Path) -> str:
    """Predict every third volume from the others: denoised, over not denoised."""
    scan, terms = read_scan(stem, 40, 40, 16)
    held = np.arange(len(terms)) % 3 == 2
    head = scan[..., 0] > 0.4 * np.median(scan[..., 0])
    with_it, without = (
        np.linalg.norm(
            (through_tensors(own, terms[~held], terms[held]) - scan[..., held])[head]
        )
        for own in (denoise(scan[..., ~held]), scan[..., ~held])
    )
    return f"{with_it / without:.3f}"


def dwidenoise(series: np.ndarray) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        source, target = f"{folder}/noisy.nii", f"{folder}/result.nii"
        nibabel.save(nibabel.Nifti1Image(series, np.eye(4)), source)
        subprocess.run(["dwidenoise", source, target, "-quiet"], check=True)
        return nibabel.load(target).get_fdata().copy()


def dipy_mppca(series: np.ndarray) -> np.ndarray:
    from dipy.denoise.localpca import mppca

    return mppca(series, patch_radius=2)


def diffusion(folder: Path) -> None:
    methods = {'`FastDtNFM(axes="XYZT")`': FastDtNFM(axes="XYZT").transform}
    if shutil.which("dwidenoise"):
        methods["`dwidenoise`"] = dwidenoise
    else:
        print("dwidenoise is missing; it comes with MRtrix3.", file=sys.stderr)
    methods["DIPY's MP-PCA"] = dipy_mppca
    clean = phantom(folder)
    grid = np.meshgrid(*(np.linspace(-1, 1, n) for n in clean.shape[:3]), indexing="ij")
    louder_inside = 2.5 + 7.5 * np.exp(-1.5 * np.square(grid).sum(axis=0))[..., None]
    noise = np.random.default_rng(0).standard_normal(clean.shape)
    inputs = [(clean + level * noise).astype("f4") for level in (5, 10, louder_inside)]
    FastDtNFM(axes="XYZT").transform(inputs[0][:16, :16, :8])
    columns = "Noise of 5", "Of 10", "Varying", "Processor seconds", "prisma", "xa30"
    protocol.row("Method", *columns, header=True)
    for name, denoise in methods.items():
        start = processor_seconds()
        gains = [gain(denoise, noisy, clean) for noisy in inputs]
        seconds = (processor_seconds() - start) / len(inputs)
        errors = (held_out_error(denoise, folder / stem) for stem in columns[-2:])
        protocol.row(name, *gains, seconds, *errors)


def cells(frames: int, side: int) -> np.ndarray:
    """Return the photon rates of cells that fire and fade, on a textured ground."""
    random, count = np.random.default_rng(0), side**2 // 230
    offsets = np.arange(side) - random.uniform(0, side, (2, count, 1))
    down, across = np.exp(-((offsets / random.uniform(2.5, 4, (count, 1))) ** 2) / 2)
    spikes = random.uniform(1, 3, (frames, count)) * (
        random.random((frames, count)) < 0.015
    )
    traces = 0.6 + signal.lfilter([1], [1, -0.9], spikes, axis=0)
    ground = ndimage.gaussian_filter(random.standard_normal((side, side)), 2)
    ground = np.exp(ground / ground.std() / 4)
    return 2 * np.array([ground + (down.T * own) @ across for own in traces], "f4")


def calcium() -> None:
    clean = cells(600, 96)
    noisy = np.random.default_rng(1).poisson(clean).astype("f4")
    methods = {
        '`FastDtNFM(axes="TYX")`': FastDtNFM(axes="TYX").transform,
        "A Gaussian blur of 1.5 pixels and frames": lambda x: ndimage.gaussian_filter(
            x, 1.5
        ),
    }
    protocol.row("Method", "Gain", header=True)
    for name, denoise in methods.items():
        protocol.row(name, gain(denoise, noisy, clean))


def at_scale(folder: Path) -> None:
    """Repeat the phantoms to large sizes. Each runs in a process of its own."""
    protocol.row(
        "Axes", "Shape", "Processor seconds", "GiB beside input and output", header=True
    )
    for axes, length in ("XYZT", 50), ("XYZT", 100), ("TYX", 500), ("TYX", 2000):
        command = [sys.executable, __file__, str(folder.parent), axes, str(length)]
        subprocess.run(command, check=True)


def one_large(folder: Path, axes: str, length: int) -> None:
    small = cells(500, 128) if axes == "TYX" else phantom(folder)
    shape = (length, 512, 512) if axes == "TYX" else (128, 128, 70, length)
    image, random = np.empty(shape, "f4"), np.random.default_rng(0)
    for i, part in enumerate(image):
        part[:] = small[i % len(small)][
            np.ix_(*map(np.mod, map(np.arange, shape[1:]), small.shape[1:]))
        ]
        part[:] = random.poisson(part) if axes == "TYX" else random.normal(part, 5)
    start = processor_seconds()
    FastDtNFM(axes=axes).transform(image)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 - 2 * image.nbytes
    protocol.row(
        axes,
        " × ".join(map(str, shape)),
        round(processor_seconds() - start),
        peak / 2**30,
    )


def main() -> None:
    parser = protocol.parser(__doc__)
    parser.add_argument(
        "table", choices=("diffusion", "calcium", "large", "XYZT", "TYX")
    )
    parser.add_argument("length", nargs="?", type=int, help="of one large XYZT or TYX")
    args = parser.parse_args()
    folder = args.data / "series"
    tables = {
        "diffusion": lambda: diffusion(folder),
        "calcium": calcium,
        "large": lambda: at_scale(folder),
    }
    tables.get(args.table, lambda: one_large(folder, args.table, args.length))()


if __name__ == "__main__":
    main()
