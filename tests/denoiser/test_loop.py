"""The plug-and-play loop, on a problem that has a closed form."""

import numpy as np
from numpy.testing import assert_allclose

from sklr._denoiser.loop import Round, Schedule, plug_and_play
from sklr._denoiser.scene import Noise, Scene
from sklr._run.workers import Workers


def test_with_the_dual_update_it_converges_to_the_minimum():
    """``|x - y|^2 + |x|^2`` is least at ``y / 2``. Without it, ``z`` is ``y / 3``."""
    y = np.random.default_rng(0).normal(size=(1, 1, 5, 6)).astype("f4")

    def result(dual_step):
        with Workers(1) as workers:
            return plug_and_play(
                lambda z, weight, _: (y + weight * z) / (1 + weight),
                lambda scene, *_: scene.planes / 2,
                Scene(y, Noise(np.ones(1))),
                Schedule([Round(1.0, False)] * 60, 1, dual_step),
                workers,
            )

    assert_allclose(result(0.5), y / 2, atol=1e-4)
    assert_allclose(result(0), y / 3, atol=1e-4)
