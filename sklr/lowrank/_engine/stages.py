"""Stopping the pass loop after each pass, and going on from there."""

import hashlib
from collections.abc import Callable, Sequence

import numpy as np

from ..._denoiser.scene import Scene
from ...patches._filter import Grouping

#: Runs some passes, from an earlier result or from None.
Passes = Callable[[Sequence[Grouping], np.ndarray | None], np.ndarray]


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
        self, scene: Scene, groupings: Sequence[Grouping], passes: Passes
    ) -> np.ndarray:
        """Return the result of the first ``count`` passes."""
        digest = hashlib.sha256(repr((groupings, scene.planes.shape)).encode())
        for values in scene.planes, scene.levels:
            digest.update(values.tobytes())
        start = self._before.get(key := digest.digest())
        done = 0 if start is None else self.count - 1
        self._now[key] = passes(groupings[done : self.count], start)
        if len(groupings) > self.count:
            self.has_more = True
        return self._now[key].copy()
