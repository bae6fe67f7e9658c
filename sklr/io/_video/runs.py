"""Cutting a stream of frames into overlapping runs, and joining their results."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from .source import Frame

#: A run has about this many bytes.
_RUN_BYTES = 150_000_000
#: The fewest and the most frames in a run.
_LENGTHS = 16, 96
#: Runs overlap by this many frames, as those at their ends have fewer neighbours.
_OVERLAP = 6
#: Cuts are sought in the means of about this many cells along each side.
_CELLS = 24
#: A cut changes them by this many times their usual change.
_CUT_RATIO = 6
#: The frames before it that show the usual change.
_RECENT_FRAMES = 8
#: A cut also changes them by this share of their contrast.
_CUT_CONTRAST_SHARE = 0.3


class Run(NamedTuple):
    """Frames of one shot that are denoised together."""

    frames: list[Frame]
    #: How many of them the run before had too. That is zero at the start of a shot.
    shared: int


def _cells(plane: np.ndarray) -> np.ndarray:
    down, across = (max(n // _CELLS, 1) for n in plane.shape)
    whole = plane[: len(plane) // down * down, : plane.shape[1] // across * across]
    rows = whole.reshape(-1, down, whole.shape[1]).sum(axis=1, dtype=np.float32)
    return rows.reshape(len(rows), -1, across).mean(axis=2) / down


def runs_of(frames: Iterable[Frame]) -> Iterator[Run]:
    """Yield runs that cover the frames. None lies across a cut."""
    run, steps, before = Run([], 0), deque[float](maxlen=_RECENT_FRAMES), None
    for frame in frames:
        cells, is_cut = _cells(frame.planes[0]), False
        if before is not None:
            step, contrast = float(np.var(cells - before)), cells.var() + before.var()
            is_cut = bool(steps) and step > max(
                _CUT_RATIO * np.median(steps), _CUT_CONTRAST_SHARE * contrast
            )
            steps.append(step)
        before = cells
        longest = np.clip(
            _RUN_BYTES // sum(plane.nbytes for plane in frame.planes), *_LENGTHS
        )
        if is_cut or len(run.frames) == longest:
            yield run
            run = Run([], 0) if is_cut else Run(run.frames[-_OVERLAP:], _OVERLAP)
        run.frames.append(frame)
    if run.frames:
        yield run


def joined(
    runs: Iterable[Run], denoise: Callable[[Run], list[Frame]]
) -> Iterator[Frame]:
    """Yield each frame once. Where two runs have it, one fades into the other."""
    held: list[Frame] = []
    for run in runs:
        yield from held[: len(held) - run.shared]
        results = denoise(run)
        for i, (old, new) in enumerate(
            zip(held[len(held) - run.shared :], results, strict=False)
        ):
            share = np.float32((i + 0.5) / run.shared)
            pairs = zip(old.planes, new.planes, strict=True)
            new.planes[:] = [
                np.rint(a * (1 - share) + b * share).astype(b.dtype) for a, b in pairs
            ]
        yield from results[:-_OVERLAP]
        # Copies, so that the rest of the run can be freed.
        held = [
            frame._replace(planes=[p.copy() for p in frame.planes])
            for frame in results[-_OVERLAP:]
        ]
        del results, run
    yield from held
