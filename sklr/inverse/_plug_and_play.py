"""Any linear inverse problem."""

import math
from dataclasses import field
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from .._arrays.axes import ChannelAxis
from .._arrays.images import Image, Reading, one_image
from .._arrays.sampling import Samples, take_sample
from .._denoiser.base import Denoiser
from .._denoiser.loop import plug_and_play
from .._denoiser.scene import Noise, Scene
from .._denoiser.survey import Survey
from .._estimator.base import ImageTransformer, with_parameters
from .._estimator.parameters import (
    Count,
    Jobs,
    NotNegative,
    Positive,
    Range,
    Switch,
    Whole,
)
from .._run.workers import Workers
from .._support.warning import warn
from ..noise import NoiseModel, estimate_noise
from ._least_squares import LeastSquares, check_adjoint, real_operator
from ._prior import (
    ESTIMATOR,
    N_ITER,
    Function,
    check_prior,
    prior_of,
    schedule_for,
    weight_of_result,
)

#: The weight of the first guess's smoothness, as a share of the operator's gain.
_FIRST_PULL = 0.02
#: Data with no noise are taken to have this share of their spread.
_MIN_NOISE = 2e-3
#: The distance between the quartiles of normal values, in deviations.
_QUARTILE_RANGE = 1.35
#: A real image fails to explain complex data if it leaves this many times their noise.
_MAX_MISFIT = 3


def _as_list(X: ArrayLike, count: int) -> list[ArrayLike]:
    """Return the sets of data in ``X``, if it lists sets of that size."""
    is_list = isinstance(X, list | tuple) and len(X) and np.size(X[0]) == count > 1
    return list(X) if is_list else []  # type: ignore[arg-type]


@with_parameters
class PlugAndPlay(ImageTransformer):
    """Recover an image from linear measurements, with a denoiser as the prior.

    The data are ``operator @ image.ravel()`` plus white noise. Masked data are left
    out. The loop is that of `Deblur`, with conjugate gradients as its step towards the
    data.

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
    dtype : dtype, optional
        That of the image: ``complex`` if it has a phase, as in MRI. By default, floats.
    nonnegative : bool, default=False
        Keep a real image above zero.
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

    estimator: Denoiser | Function | None = field(default=None, kw_only=False)
    operator: LinearOperator | ArrayLike | None = field(default=None, kw_only=False)
    shape: tuple[int, ...] | None = field(default=None, kw_only=False)
    sigma: NotNegative | None = None
    noise_scale: Positive = 1.0
    n_iter: Count = 12
    dtype: DTypeLike | None = None
    nonnegative: Switch = False
    channel_axis: ChannelAxis = "auto"
    axes: str | None = None
    n_jobs: Jobs | None = None
    verbose: Whole = False

    _shared_docs: ClassVar = {"estimator": ESTIMATOR, "n_iter": N_ITER}
    search_space: ClassVar = {"noise_scale": Range(0.5, 3.0, log=True)}

    def _is_complex(self) -> bool:
        return np.dtype(self.dtype).kind == "c"

    def _problem(self) -> tuple[LinearOperator, Image]:
        """Return the checked operator, and an empty image of the result's layout."""
        check_prior(self.estimator)
        self._check_settings()
        if self.operator is None or self.shape is None:
            raise ValueError("PlugAndPlay needs an operator, and the image's shape.")
        if np.dtype(self.dtype).kind not in "fc":
            raise ValueError(f"dtype must be of floats or complex, not {self.dtype!r}.")
        if self.nonnegative and self._is_complex():
            raise ValueError("nonnegative=True is for real images, not complex ones.")
        operator = aslinearoperator(self.operator)
        if math.prod(self.shape) != operator.shape[1]:
            raise ValueError(
                f"operator takes {operator.shape[1]} values, but an image of the shape "
                f"{tuple(self.shape)} has {math.prod(self.shape)}."
            )
        check_adjoint(operator)
        reading = Reading(self.channel_axis, self.axes)
        return operator, one_image(np.zeros(self.shape), reading)

    def _measurements(self, X: ArrayLike, operator: LinearOperator) -> list[np.ndarray]:
        """Return one set of data, or each of a list, checked."""
        count = operator.shape[0]
        sets = list(map(np.asanyarray, _as_list(X, count) or [X]))
        for data in sets:
            if data.dtype.kind not in "iufc":
                raise TypeError(f"The data must be numbers, not {data.dtype}.")
            if data.size != count:
                raise ValueError(
                    f"operator gives {count} values, but the data have {data.size}."
                )
            if not np.isfinite(np.ma.compressed(data)).all():
                raise ValueError("The data have NaN or infinity. Give them a mask.")
            is_picture = data.squeeze().ndim > 1 and data.dtype.kind != "c"
            if self.sigma is None and not is_picture:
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
            letters = "N" * data.ndim + ("YXC" if data.shape[-1] <= 4 else "YX")
            found = estimate_noise(data, kind="white", axes=letters[-data.ndim :])
            models = found if isinstance(found, list) else [found]
            sigma = float(np.mean([model.sigma for model in models]))
        quartiles = np.quantile(np.ma.compressed(data).real, [1 / 4, 3 / 4])
        least = _MIN_NOISE * float(np.ptp(quartiles)) / _QUARTILE_RANGE
        return self.noise_scale * max(sigma, least) or 1.0

    def _solve(
        self, operator: LinearOperator, empty: Image, data: np.ndarray
    ) -> np.ndarray:
        is_complex, sigma = self._is_complex(), self._noise(data)
        rows = real_operator(operator, ~np.ma.getmaskarray(data).ravel(), is_complex)
        values = np.ma.filled(data, 0).ravel().astype(np.result_type(data, float))
        solver = LeastSquares(rows, values)
        x = self._recover(solver, empty, sigma)
        if (
            data.dtype.kind == "c"
            and not is_complex
            and solver.misfit(x) > _MAX_MISFIT * sigma
        ):
            warn("No real image fits these data. If it has a phase, set dtype=complex.")
        image = (x.view(complex) if is_complex else x).reshape(
            empty.outline.array_shape
        )
        if self.dtype is not None:
            return image.astype(self.dtype)
        return image.astype(np.float32) if data.dtype == np.float32 else image

    def _recover(self, solver: LeastSquares, empty: Image, sigma: float) -> np.ndarray:
        """Run the loop. The two parts of a complex image are channels to the prior."""
        axes, parts = empty.axes, 1 + self._is_complex()
        shape, gain = (*empty.outline.array_shape, parts), solver.gain() or 1.0
        lowest = 0 if self.nonnegative else -np.inf

        def as_pixels(x: np.ndarray) -> np.ndarray:
            each = np.moveaxis(x.reshape(shape), -1, 0)
            return np.concatenate([axes.to_inner(part) for part in each], axis=3)

        along = [i for i, letter in enumerate(axes.letters) if letter != "C"]
        pixels = as_pixels(solver.smoothest(shape, along, _FIRST_PULL * gain))
        # The scene's unit is the noise as it shows in the image.
        unit, channels = sigma / gain**0.5, np.arange(pixels.shape[3])
        noise = NoiseModel("white", np.full(len(channels), unit))
        outline = empty.outline._replace(shape=pixels.shape)
        survey = Survey.of(outline, Samples(take_sample(pixels)), noise, 1, 1)

        def as_planes(pixels: np.ndarray) -> np.ndarray:
            planes = np.moveaxis((pixels - survey.centres) / unit, 3, 0)
            return planes.astype(np.float32, order="C")

        def as_vector(planes: np.ndarray) -> np.ndarray:
            pixels = np.moveaxis(planes, 0, 3) * np.float64(unit) + survey.centres
            each = map(axes.restore, np.split(pixels, parts, axis=3))
            return np.stack(list(each), axis=-1).ravel()

        def data_step(z: np.ndarray, weight: float, _: np.ndarray) -> np.ndarray:
            x = solver.nearest(as_vector(z).clip(lowest), weight * gain)
            return as_planes(as_pixels(x.clip(lowest)))

        even = Noise(np.ones(len(channels), np.float32))
        summary = survey.summary(channels)._replace(noise=even)
        schedule = schedule_for(summary, self.n_iter)
        prior = prior_of(self.estimator, summary, unit, survey.centres, parts)
        with Workers(self.n_jobs, "PlugAndPlay" if self.verbose else None) as workers:
            z = plug_and_play(
                data_step, prior, Scene(as_planes(pixels), even), schedule, workers
            )
        return as_vector(data_step(z, weight_of_result(schedule), z)).clip(lowest)
