"""Stopping the pass loop after each pass, and going on from there."""

import hashlib
from collections.abc import Sequence

import numpy as np

from ..._denoiser.scene import Scene
from ..._run.workers import Workers
from ...patches._filter import Grouping
from .passes import Solver, run_passes


class Stages:
    """Remembers each scene's last result, so that a stage costs just one pass."""

    def __init__(self) -> None:
        #: The passes that this stage ends with, and whether any scene has more.
        self.count, self.has_more = 0, True
        self._before: dict[bytes, np.ndarray] = {}
        self._now: dict[bytes, np.ndarray] = {}

    def advance(self) -> None:
        self.count, self.has_more = self.count + 1, False
        self._before, self._now = self._now, {}

    def run(
        self,
        scene: Scene,
        groupings: Sequence[Grouping],
        solve: Solver,
        workers: Workers,
        delta: float,
        gamma: float,
    ) -> np.ndarray:
        """Do as `run_passes`, but stop after the first ``count`` passes."""
        digest = hashlib.sha256(repr((groupings, scene.planes.shape)).encode())
        for values in scene.planes, scene.noise_levels:
            digest.update(values.tobytes())
        start = self._before.get(key := digest.digest())
        done = 0 if start is None else self.count - 1
        todo = groupings[done : self.count]
        self._now[key] = run_passes(scene, todo, solve, workers, delta, gamma, start)
        if len(groupings) > self.count:
            self.has_more = True
        return self._now[key].copy()
