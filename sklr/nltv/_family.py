"""What the four estimators share: they differ only in their terms and regions."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._arrays.images import Outline
from .._denoiser.base import Denoiser
from .._denoiser.scene import Scene
from .._denoiser.settings import Settings
from .._estimator.base import with_parameters
from .._estimator.parameters import Count, NotNegative, Positive
from .._run.tiling import Footprint
from .._run.workers import Workers
from ._regions import Regions
from ._solver import descend
from ._terms import Graph, Runner, SpatialTerm, SpectralTerm

_GRAPH = """\
patch_size : int, optional
    Side of the patches that set the weights. An even side grows by one.
search_radius : int
    How far along each axis a neighbour may lie.
h : float
    The patch distance at which weights fall off, in units of the noise.
n_iter : int
    Steps of gradient descent."""

_REFERENCE = """\
References
----------
H. Hu, J. Froment, B. Wang and X. Fan, "Spatial-Frequency Domain Nonlocal Total
Variation for Image Denoising"."""

#: The noise levels, of 255, for which the paper gives settings.
_LEVELS = 10, 20, 30, 50


def between_levels(scene: Scene, values: tuple[float, ...]) -> float:
    """Interpolate a setting that the paper gives at `_LEVELS`; hold it beyond them."""
    return float(np.interp(scene.sigma_255, _LEVELS, values))


@dataclass(frozen=True)
class TVSettings(Settings):
    """The parameters that follow the noise, with none left at None."""

    patch_size: int
    lam: float = 0
    n_iter: int = 50
    freq_lam: float = 0


@with_parameters
class TVDenoiser(Denoiser):
    """Base class. Each estimator adds its defaults and `_graphs`."""

    lam: NotNegative | None = None
    patch_size: Count | None = None
    search_radius: Count = 1
    h: Positive = 1.0
    n_iter: Count = 50

    _shared_docs: ClassVar = {"graph": _GRAPH, "reference": _REFERENCE}

    def _defaults(self, scene: Scene) -> TVSettings:
        return TVSettings(patch_size=round(between_levels(scene, (4, 4, 5, 7))) * 2 + 1)

    def _settings(self, scene: Scene) -> TVSettings:
        return self._defaults(scene).overruled_by(self)

    def _graph(self, s: TVSettings) -> Graph:
        """Return the term that ``lam``, ``patch_size`` and ``h`` describe."""
        return Graph(
            lam=s.lam,
            patch_size=s.patch_size,
            search_radius=self.search_radius,
            h=self.h,
        )

    def _graphs(self, s: TVSettings) -> tuple[Graph | None, Graph | None]:
        """Return the settings of the spatial and of the spectral term."""
        raise NotImplementedError

    def _tiling(self) -> tuple[int | None, int | None]:
        """Return the regions' side, or None for the whole image, and their stride."""
        return None, None

    def _denoise(self, scene: Scene, workers: Workers) -> np.ndarray:
        s = self._settings(scene)
        spatial, spectral = self._graphs(s)
        size, stride = self._tiling()
        regions, reach = Regions(scene, size, stride), 3.0 if stride else 2.0

        def solve(
            noisy: np.ndarray, levels: np.ndarray, run: Runner = map
        ) -> Iterator[np.ndarray]:
            kinds = (SpatialTerm, spatial), (SpectralTerm, spectral)
            wanted = [(T, g._replace(reach=reach)) for T, g in kinds if g and g.lam]
            terms = list(run(lambda term: term[0](term[1], noisy, levels, run), wanted))
            for state in descend(terms, noisy, s.n_iter, run):
                workers.checkpoint()
                yield state.u

        if len(regions.corners) == 1:  # the threads share one region
            path = solve(*regions.cut(slice(None)), workers.together)
            results = iter(deque(workers.track(path, s.n_iter), 1))
        else:
            results = regions.map(lambda *batch: deque(solve(*batch), 1)[0], workers)
        overlap = (size or 0) - (stride or size or 0)
        return regions.average(results, rim=1 if spectral and overlap >= 2 else 0)

    def _footprint(self, outline: Outline) -> Footprint:
        size, stride = self._tiling()
        if size is None:
            return Footprint(48)
        return Footprint(2 * size, min(stride or size, size))
