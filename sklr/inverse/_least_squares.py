"""The step towards the data of any linear operator."""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import correlate1d
from scipy.sparse.linalg import LinearOperator, cg

from .._arrays.types import Shape

Product = Callable[[np.ndarray], np.ndarray]

#: The most steps of conjugate gradients in a round. Each starts from the last.
_CG_STEPS = 12
#: The steps for the first guess.
_FIRST_STEPS = 60
#: An adjoint may differ from the true one by this share, as tomography's often do.
_ADJOINT_TOLERANCE = 0.1
#: A direction dominates if the gain falls by this factor without it. So many may.
_DOMINANCE = 4
_MAX_DOMINANT = 3


def real_operator(
    operator: LinearOperator, is_known: np.ndarray, is_complex: bool
) -> LinearOperator:
    """Return the known rows, for real images or for pairs of their two parts."""

    def forward(x: np.ndarray) -> np.ndarray:
        return is_known * operator.matvec(
            np.ravel(x).view(complex) if is_complex else x
        )

    def adjoint(y: np.ndarray) -> np.ndarray:
        x = operator.rmatvec(is_known * y)
        return x.astype(complex).view(float) if is_complex else np.real(x).astype(float)

    shape = operator.shape[0], operator.shape[1] * (1 + is_complex)
    return LinearOperator(shape, forward, adjoint, dtype=complex)


def check_adjoint(operator: LinearOperator) -> None:
    """Test that ``|A x|^2`` is ``x . A^T A x``, for one random image."""
    x = np.random.default_rng(0).standard_normal(operator.shape[1])
    if not np.isfinite(y := operator.matvec(x)).all():
        raise ValueError("operator gives NaN or infinity.")
    try:
        direct, adjoint = np.vdot(y, y).real, np.vdot(x, operator.rmatvec(y)).real
    except NotImplementedError:
        raise TypeError("operator must have an adjoint: give it rmatvec.") from None
    if not abs(adjoint - direct) <= _ADJOINT_TOLERANCE * direct:
        raise ValueError(
            f"The operator's rmatvec is not its adjoint: for a random x, |A x|^2 is "
            f"{direct:.4g}, but x . rmatvec(A x) is {adjoint:.4g}."
        )


class LeastSquares:
    """Minimises ``|A x - y|^2`` plus a quadratic penalty, by conjugate gradients.

    It solves for ``x`` less `offset`, so that a large one costs no accuracy.
    """

    def __init__(self, operator: LinearOperator, data: np.ndarray) -> None:
        self._operator, self._data = operator, data
        of_ones = operator.matvec(np.ones(operator.shape[1]))
        energy = np.vdot(of_ones, of_ones).real
        shows_offset = energy > 1e-12 * self.gain() * operator.shape[1]
        #: The constant image that fits the data best.
        self.offset = np.vdot(of_ones, data).real / energy if shows_offset else 0.0
        self._back_projection = operator.rmatvec(data - self.offset * of_ones)
        self._last = np.zeros(operator.shape[1])

    def _normal(self, x: np.ndarray) -> np.ndarray:
        return self._operator.rmatvec(self._operator.matvec(x))

    def misfit(self, x: np.ndarray) -> float:
        """Return the root mean square of what an image leaves of the data."""
        return float(
            np.sqrt(np.mean(np.abs(self._operator.matvec(x) - self._data) ** 2))
        )

    def gain(self) -> float:
        """Return about how much ``A^T A`` multiplies the detail that it passes best.

        A few dominant directions, such as that of a measured sum, are left out.
        """
        noise = np.random.default_rng(0).standard_normal(self._operator.shape[1])
        vectors, gains = [self._normal(noise)], [0.0]
        for _ in range(_MAX_DOMINANT + 1):
            passed = vectors[0]
            for dominant in vectors[1:]:
                passed = passed - dominant * (dominant @ passed)
            again = self._normal(passed)
            gain = float(np.linalg.norm(again) / (np.linalg.norm(passed) or 1))
            if len(gains) > 1 and not 1e-6 * gains[-1] < gain < gains[-1] / _DOMINANCE:
                break
            gains.append(gain)
            for _ in range(3):  # the power method
                again = self._normal(again / (np.linalg.norm(again) or 1))
            vectors.append(again / (np.linalg.norm(again) or 1))
        return gains[-1]

    def _solve(self, penalty: Product, target: np.ndarray, steps: int) -> np.ndarray:
        def product(x: np.ndarray) -> np.ndarray:
            return self._normal(x) + penalty(x)

        system = LinearOperator((len(target),) * 2, product, dtype=float)
        self._last, _ = cg(system, target, self._last, rtol=1e-7, maxiter=steps)
        return self._last + self.offset

    def nearest(self, z: np.ndarray, pull: float) -> np.ndarray:
        """Solve with the penalty ``pull |x - z|^2``."""
        target = self._back_projection + pull * (z - self.offset)
        return self._solve(lambda x: pull * x, target, _CG_STEPS)

    def smoothest(self, shape: Shape, along: list[int], pull: float) -> np.ndarray:
        """Solve with a penalty on the steps along some axes of an image."""

        def roughness(x: np.ndarray) -> np.ndarray:
            curvatures = (correlate1d(x.reshape(shape), [-1, 2, -1], a) for a in along)
            return pull * np.ravel(sum(curvatures))

        return self._solve(roughness, self._back_projection, _FIRST_STEPS)
