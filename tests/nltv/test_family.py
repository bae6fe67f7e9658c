import numpy as np
import pytest
from pictures import colour, grey, noisy, rms
from skimage.restoration import denoise_tv_chambolle

from sklr import FNLTV, LSFNLTV, NLTV, SFNLTV

CLEAN = grey(96)
IMAGE = noisy(CLEAN)


def denoise(method):
    return method.set_params(sigma=20).transform(IMAGE)


def test_local_weights_give_the_rof_model():
    expected = denoise_tv_chambolle(IMAGE, weight=10, eps=1e-7, max_num_iter=500)
    assert rms(denoise(NLTV(weights="local", lam=0.5, n_iter=600)), expected) < 0.7


def test_one_energy_serves_all_four():
    assert rms(denoise(SFNLTV(lam=0.7, freq_lam=0)), denoise(NLTV(lam=0.7))) == 0
    spectral = denoise(FNLTV(lam=0.9, region_size=16, stride=6))
    assert rms(denoise(LSFNLTV(lam=0, freq_lam=0.9)), spectral) == 0


def test_the_papers_ranking():
    rof, nltv, whole, local = (
        rms(denoise(m), CLEAN)
        for m in (NLTV(weights="local"), NLTV(), FNLTV(), FNLTV(region_size=16))
    )
    assert nltv < rof and local < whole


@pytest.mark.parametrize("clean", [CLEAN, colour(48)], ids=["grey", "colour"])
def test_analytic_sure_is_near_the_true_error(clean):
    method, images = (
        NLTV(sigma=20, region_size=12, n_iter=12),
        [noisy(clean, seed=i) for i in range(3)],
    )
    errors = [rms(method.transform(image), clean) ** 2 for image in images]
    assert np.mean([method.sure(image) for image in images]) == pytest.approx(
        np.mean(errors), rel=0.12
    )


def test_sure_beats_the_average_lam():
    grid, shared = [0.2, 0.5, 0.8, 1.4], dict(region_size=16, n_iter=15)
    errors = [rms(denoise(NLTV(lam=lam, **shared)), CLEAN) ** 2 for lam in grid]
    assert rms(denoise(NLTV(lam_grid=grid, **shared)), CLEAN) ** 2 < 0.9 * np.mean(
        errors
    )


def test_misuse_is_named():
    with pytest.raises(ValueError, match="region_size"):
        NLTV().sure(IMAGE)
    with pytest.raises(ValueError, match="lam_grid"):
        NLTV(lam_grid=[]).fit(IMAGE)
    with pytest.raises(ValueError, match="search_radius"):
        SFNLTV(search_radius=0).fit(IMAGE)
