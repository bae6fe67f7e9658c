"""For efforts.py: denoise ``[picture][plane][row][column]`` in a file, by bm3dcpu.

It needs only NumPy, ``vapoursynth==75`` and ``vapoursynth-bm3dcpu``, on Python 3.12.
It prints the mean processor seconds.
"""

import sys
import time

import numpy as np
import vapoursynth as vs


def denoise(planes: np.ndarray, sigma: float, step: int, reach: int) -> np.ndarray:
    def fill(n: int, f: vs.VideoFrame) -> vs.VideoFrame:
        frame = f.copy()
        for i, plane in enumerate(planes):
            np.asarray(frame[i])[:] = plane
        return frame

    _, height, width = planes.shape
    blank = vs.core.std.BlankClip(
        width=width, height=height, format=vs.YUV444PS, length=1
    )
    clip = vs.core.std.ModifyFrame(blank, blank, fill)
    settings = dict(sigma=sigma, block_step=step, bm_range=reach, chroma=True)
    first = vs.core.bm3dcpu.BM3D(clip, **settings)
    frame = vs.core.bm3dcpu.BM3D(clip, ref=first, **settings).get_frame(0)
    return np.array([np.asarray(frame[i]) for i in range(3)])


def main() -> None:
    path, sigma, step, reach = sys.argv[1:]
    vs.core.num_threads = 1
    pictures = np.load(path)
    results, seconds = pictures.copy(), np.empty((len(pictures), 3))
    for i, repeat in np.ndindex(seconds.shape):
        start = time.process_time()
        results[i] = denoise(pictures[i], float(sigma), int(step), int(reach))
        seconds[i, repeat] = time.process_time() - start
    np.save(path, results)
    print(seconds.min(axis=1).mean())


if __name__ == "__main__":
    main()
