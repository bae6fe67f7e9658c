"""Any linear inverse problem."""

import math
from collections.abc import Callable
from dataclasses import field
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import correlate1d
from scipy.sparse.linalg import LinearOperator, aslinearoperator, cg

from .._arrays.axes import ChannelAxis
from .._arrays.images import Image, Reading, one_image
from .._arrays.sampling import Samples, take_sample
from .._arrays.types import Shape
from .._denoiser.base import Denoiser
from .._denoiser.loop import plug_and_play
from .._denoiser.survey import Survey
from .._estimator.base import ImageTransformer, with_parameters
from .._estimator.parameters import Count, Jobs, NotNegative, Positive, Range, Whole
from .._run.tiling import whole
from .._run.workers import Workers
from ..noise import NoiseModel, estimate_noise
from ._prior import (
    ESTIMATOR,
    N_ITER,
    check_prior,
    prior_of,
    schedule_for,
    weight_of_result,
)

Product = Callable[[np.ndarray], np.ndarray]

#: The most steps of conjugate gradients in a round. Each starts from the last.
_CG_STEPS = 12
#: The steps for the first guess.
_FIRST_STEPS = 60
#: The weight of its smoothness, as a share of the operator's gain.
_FIRST_PULL = 0.02
#: Data with no noise are taken to have this share of their deviation.
_MIN_NOISE = 2e-3


class _LeastSquares:
    """Minimises ``|A x - y|^2`` plus a quadratic penalty, by conjugate gradients."""

    def __init__(self, operator: LinearOperator, data: np.ndarray) -> None:
        self._operator = operator
        try:
            self._back_projection = self._adjoint(data)
        except NotImplementedError:
            raise TypeError("operator must have an adjoint: give it rmatvec.") from None
        self._last = np.zeros(operator.shape[1])

    def _adjoint(self, data: np.ndarray) -> np.ndarray:
        return np.real(self._operator.rmatvec(data)).astype(float)

    def normal(self, x: np.ndarray) -> np.ndarray:
        return self._adjoint(self._operator.matvec(x))

    def gain(self) -> float:
        """Return about how much ``A^T A`` multiplies the detail that it passes best."""
        passed = self.normal(np.random.default_rng(0).standard_normal(len(self._last)))
        return float(
            np.linalg.norm(self.normal(passed)) / (np.linalg.norm(passed) or 1)
        )

    def _solve(self, penalty: Product, target: np.ndarray, steps: int) -> np.ndarray:
        def product(x: np.ndarray) -> np.ndarray:
            return self.normal(x) + penalty(x)

        system = LinearOperator((len(target),) * 2, product, dtype=float)
        self._last, _ = cg(system, target, self._last, rtol=1e-7, maxiter=steps)
        return self._last

    def nearest(self, z: np.ndarray, pull: float) -> np.ndarray:
        """Solve with the penalty ``pull |x - z|^2``."""
        return self._solve(
            lambda x: pull * x, self._back_projection + pull * z, _CG_STEPS
        )

    def smoothest(self, shape: Shape, along: list[int], pull: float) -> np.ndarray:
        """Solve with a penalty on the steps along some axes of an image."""

        def roughness(x: np.ndarray) -> np.ndarray:
            curvatures = (correlate1d(x.reshape(shape), [-1, 2, -1], a) for a in along)
            return pull * np.ravel(sum(curvatures))

        return self._solve(roughness, self._back_projection, _FIRST_STEPS)


def _as_list(X: ArrayLike, count: int) -> list[ArrayLike]:
    """Return the sets of data in ``X``, if it lists sets of that size."""
    is_list = isinstance(X, list | tuple) and len(X) and np.size(X[0]) == count > 1
    return list(X) if is_list else []  # type: ignore[arg-type]


@with_parameters
class PlugAndPlay(ImageTransformer):
    """Recover an image from linear measurements, with a denoiser as the prior.

    The data are ``operator @ image.ravel()`` plus white noise. The loop is that of
    `Deblur`, with conjugate gradients as its step towards the data.

    Parameters
    ----------
    {estimator}
    operator : scipy.sparse.linalg.LinearOperator, or a dense or sparse matrix
        It needs its exact adjoint, ``rmatvec``. Its results may be complex.
    shape : tuple of int
        The shape of the image.
    sigma : float, optional
        The deviation of the noise in the data; if they are complex, in each part. By
        default it is estimated, for which the data must have the shape of a picture.
    noise_scale : float, default=1.0
        Multiplies that level. Raise it to smooth more.
    {n_iter}
    channel_axis, axes : optional
        What the dimensions of ``shape`` are, as for the denoisers.
    n_jobs : int, default=None
        Threads for the prior. None uses all the cores.
    verbose : bool, default=False
        Show a progress bar.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.sparse import eye_array
    >>> from skimage.data import camera
    >>> image = camera()[100:164, 200:264] * 1.0
    >>> every_third = eye_array(64 * 64).tocsr()[::3]
    >>> solver = PlugAndPlay(operator=every_third, shape=(64, 64), sigma=1)
    >>> print((solver.fit_transform(every_third @ image.ravel()) - image).std() < 12)
    True
    """

    estimator: Denoiser | None = field(default=None, kw_only=False)
    operator: LinearOperator | ArrayLike | None = field(default=None, kw_only=False)
    shape: tuple[int, ...] | None = field(default=None, kw_only=False)
    sigma: NotNegative | None = None
    noise_scale: Positive = 1.0
    n_iter: Count = 12
    channel_axis: ChannelAxis = "auto"
    axes: str | None = None
    n_jobs: Jobs | None = None
    verbose: Whole = False

    _shared_docs: ClassVar = {"estimator": ESTIMATOR, "n_iter": N_ITER}
    search_space: ClassVar = {"noise_scale": Range(0.5, 3.0, log=True)}

    def _problem(self) -> tuple[LinearOperator, Image]:
        """Return the checked operator, and an empty image of the result's layout."""
        check_prior(self.estimator)
        self._check_settings()
        if self.operator is None or self.shape is None:
            raise ValueError("PlugAndPlay needs an operator, and the image's shape.")
        operator = aslinearoperator(self.operator)
        if math.prod(self.shape) != operator.shape[1]:
            raise ValueError(
                f"operator takes {operator.shape[1]} values, but an image of the shape "
                f"{tuple(self.shape)} has {math.prod(self.shape)}."
            )
        reading = Reading(self.channel_axis, self.axes)
        return operator, one_image(np.zeros(self.shape), reading)

    def _measurements(self, X: ArrayLike, operator: LinearOperator) -> list[np.ndarray]:
        """Return one set of data, or each of a list, checked."""
        count = operator.shape[0]
        sets = list(map(np.asarray, _as_list(X, count) or [X]))
        for data in sets:
            if data.dtype.kind not in "iufc":
                raise TypeError(f"The data must be numbers, not {data.dtype}.")
            if data.size != count:
                raise ValueError(
                    f"operator gives {count} values, but the data have {data.size}."
                )
            if not np.isfinite(data).all():
                raise ValueError(
                    "The data have NaN or infinity. Drop those rows of the operator."
                )
            if self.sigma is None and (data.ndim < 2 or data.dtype.kind == "c"):
                raise ValueError("sigma must be given, as the data are not a picture.")
        return sets

    def fit(self, X: ArrayLike, y: object = None) -> Self:  # type: ignore[override]
        """Check the settings and the data. Nothing is learnt; ``y`` is ignored."""
        self._measurements(X, self._problem()[0])
        return self

    def transform(self, X: ArrayLike) -> Any:  # type: ignore[override]
        """Return the float image for some data, or a list of them for a list."""
        operator, empty = self._problem()
        sets = self._measurements(X, operator)
        results = [self._solve(operator, empty, data) for data in sets]
        return results if _as_list(X, operator.shape[0]) else results[0]

    def _noise(self, data: np.ndarray) -> float:
        sigma = self.sigma
        if sigma is None:
            axes = ("N" * data.ndim + ("YXC" if data.shape[-1] <= 4 else "YX"))[
                -data.ndim :
            ]
            found = estimate_noise(data, kind="white", axes=axes)
            models = found if isinstance(found, list) else [found]
            sigma = float(np.mean([model.sigma for model in models]))
        return self.noise_scale * max(sigma, _MIN_NOISE * float(data.std())) or 1.0

    def _solve(
        self, operator: LinearOperator, empty: Image, data: np.ndarray
    ) -> np.ndarray:
        axes, shape = empty.axes, empty.outline.array_shape
        solver, sigma = _LeastSquares(operator, data.ravel() * 1.0), self._noise(data)
        gain = solver.gain() or 1.0
        along = [i for i, letter in enumerate(axes.letters) if letter != "C"]
        first = solver.smoothest(shape, along, _FIRST_PULL * gain)
        pixels = axes.to_inner(first.reshape(shape))

        # The scene's unit is the noise as it shows in the image.
        unit, channels = sigma / gain**0.5, np.arange(pixels.shape[3])
        noise = NoiseModel("white", np.full(len(channels), unit))
        survey = Survey.of(empty.outline, Samples(take_sample(pixels)), noise, 1, 1)
        scene, _ = survey.scene(pixels, whole(pixels.shape), channels)

        def as_image(planes: np.ndarray) -> np.ndarray:
            return axes.restore(
                np.moveaxis(planes, 0, 3) * np.float64(unit) + survey.centres
            )

        def data_step(z: np.ndarray, weight: float) -> np.ndarray:
            x = solver.nearest(as_image(z).ravel(), weight * gain)
            centred = axes.to_inner(x.reshape(shape)) - survey.centres
            return np.moveaxis(centred / unit, 3, 0).astype(np.float32, order="C")

        summary = survey.summary(channels)
        schedule = schedule_for(summary, self.n_iter)
        prior = prior_of(self.estimator, summary)
        with Workers(self.n_jobs, "PlugAndPlay" if self.verbose else None) as workers:
            planes = plug_and_play(data_step, prior, scene, schedule, workers)
        result = as_image(data_step(planes, weight_of_result(schedule)))
        return result.astype(np.float32) if data.dtype == np.float32 else result
