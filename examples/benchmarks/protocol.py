"""The data sets, the noise and the scores that all the benchmarks share."""

import argparse
import os
import subprocess
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from sklearn.base import clone

from sklr import model_selection
from sklr.metrics import psnr
from sklr.noise import add_noise

#: Takes a noisy image and its sigma, or None, and returns the denoised image.
Method = Callable[[np.ndarray, Any], np.ndarray]


def parser(description: str | None) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(description=description)
    result.add_argument(
        "data", type=Path, help="the folder of data sets; see docs/benchmarks.md"
    )
    return result


def read(path: Path) -> np.ndarray:
    with Image.open(path) as image:
        return np.asarray(image, float)


def images(
    folder: Path, sigma: Any = None, numbers: Sequence[int] | None = None
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield clean and noisy images. Image ``i``, from one, gets noise of seed ``i``."""
    real = sorted(folder.glob("*_real.*"))
    paths = real or sorted(folder.glob("*.png"))
    if not paths:
        raise SystemExit(f"There are no PNG images in {folder}.")
    for number in numbers or range(1, len(paths) + 1):
        path = paths[number - 1]
        clean = read(path.with_name(path.name.replace("_real", "_mean")))
        noisy = read(path) if real else add_noise(clean, sigma, random_state=number)
        yield clean, noisy


def decibels(clean: np.ndarray, result: np.ndarray) -> float:
    """Return the PSNR of the result clipped to 0-255."""
    return psnr(clean, result.clip(0, 255), data_range=255, channel_axis=_axis(clean))


def _axis(image: np.ndarray) -> Any:
    return -1 if image.ndim > 2 else "auto"


def means(method: Any, pairs: Iterable[Any], sigma: Any = None) -> Any:
    """Score an estimator or a peer on (clean, noisy) pairs, telling it any sigma."""
    if callable(method):
        method = partial(method, sigma=sigma)
    elif sigma is not None:
        method = clone(method).set_params(sigma=sigma)
    clean, noisy = map(list, zip(*pairs, strict=True))
    rows = model_selection.compare_denoisers({"": method}, noisy, clean, data_range=255)
    return rows[-1]


def timed(task: Callable[..., Any], *args: Any) -> tuple[Any, float]:
    start = time.perf_counter()
    return task(*args), time.perf_counter() - start


def usage(command: list[Any]) -> tuple[float, float]:
    """Run a command. Return its peak GiB, on Linux, and its processor seconds."""
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, used = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed.")
    return used.ru_maxrss / 2**20, used.ru_utime + used.ru_stime


def ours(estimator: Any) -> Method:
    return lambda noisy, sigma: (
        clone(estimator).set_params(sigma=sigma).fit_transform(noisy)
    )


def bm3d(noisy: np.ndarray, sigma: float) -> np.ndarray:
    import bm3d as peer

    return (peer.bm3d_rgb if noisy.ndim == 3 else peer.bm3d)(noisy, sigma)


def opencv_nl_means(noisy: np.ndarray, sigma: float) -> np.ndarray:
    import cv2

    pixels = noisy.round().clip(0, 255).astype(np.uint8)
    if noisy.ndim == 2:
        return cv2.fastNlMeansDenoising(pixels, None, sigma)
    bgr = np.ascontiguousarray(pixels[..., ::-1])
    result = cv2.fastNlMeansDenoisingColored(bgr, None, 0.6 * sigma, 0.6 * sigma)
    return result[..., ::-1]


def skimage_nl_means(noisy: np.ndarray, sigma: float) -> np.ndarray:
    from skimage.restoration import denoise_nl_means

    axis = -1 if noisy.ndim == 3 else None
    return denoise_nl_means(noisy, 5, 6, 0.6 * sigma, sigma=sigma, channel_axis=axis)


def skimage_tv(noisy: np.ndarray, sigma: float) -> np.ndarray:
    from skimage.restoration import denoise_tv_chambolle

    return denoise_tv_chambolle(noisy, 0.8 * sigma)


def row(*cells: Any, header: bool = False) -> None:
    """Print a row of a Markdown table."""
    texts = [
        f"{c:.2f}" if isinstance(c, float | np.floating) else str(c or "")
        for c in cells
    ]
    print("|", " | ".join(texts), "|", flush=True)
    if header:
        print("|" + "---|" * len(cells))
