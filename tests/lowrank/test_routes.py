"""What a denoiser decides for an image: `route_for` and `settings_for`."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pictures import DENOISERS, camera_noisy, colour, grey, noisy
from scenes import tissue

from sklr import WNNM, DtNFM, FastDtNFM
from sklr._arrays.images import Reading, one_image
from sklr.lowrank._fast import estimator
from sklr.noise import NoiseModel

PHOTO = noisy(colour(96), 30)


def levels(route):
    return [line for line in str(route).splitlines() if "shrink" in line]


def test_a_route_tells_the_channels_the_levels_and_the_groupings():
    faint, strong, camera = (
        FastDtNFM(**given).route_for(image)
        for image, given in [
            (noisy(grey(96), 5), {}),
            (PHOTO, {"patch_size": 5}),
            (camera_noisy(colour(96)), {"noise": "correlated", "protect": False}),
        ]
    )
    assert [len(levels(route)) for route in (faint, strong, camera)] == [1, 2, 3]
    assert "One channel" in str(faint) and "3 channels, jointly" in str(strong)
    assert all("5 x 5" in line for line in levels(strong))
    assert "not restored" in str(camera) and "not restored" not in str(faint)


def test_the_route_of_stacks_batches_and_clean_images():
    volume = np.random.default_rng(0).normal(tissue((16, 32, 32)), 10)
    assert "4 x 4 x 4" in levels(FastDtNFM(axes="ZYX").route_for(volume))[0]
    route, none = FastDtNFM().route_for([da.from_array(PHOTO, 50), np.ones((9, 9))])
    assert str(route) == str(FastDtNFM().route_for(PHOTO)) and none is None


def test_all_blocks_take_the_route_that_is_chosen_once(monkeypatch):
    routes, choose = [], estimator.choose_route
    monkeypatch.setattr("sklr._run.tiling.BLOCK_VALUES", 3 * 96 * 100)
    monkeypatch.setattr(
        estimator, "choose_route", lambda *a: routes.append(choose(*a)) or routes[-1]
    )
    FastDtNFM(effort="draft").transform(noisy(colour(96, 300)))
    assert len(routes) == 1


def test_the_halo_follows_the_route():
    method, outline = FastDtNFM(effort="draft"), one_image(PHOTO, Reading()).outline
    white, camera = (
        method._footprint(outline, method.set_params(noise=kind).route_for(PHOTO))
        for kind in ("white", "correlated")
    )
    unknown = method._footprint(outline, None)
    assert white.halo < camera.halo <= unknown.halo
    assert unknown.period % camera.period == camera.period % white.period == 0


@pytest.mark.parametrize("image", [PHOTO, PHOTO[..., 0]], ids=["colour", "grey"])
def test_a_chunk_need_not_reach_far_to_start_on_the_grid(image):
    outline = one_image(image, Reading()).outline
    assert FastDtNFM()._footprint(outline, None).period <= 120


@pytest.mark.parametrize("kind", DENOISERS)
@pytest.mark.parametrize(
    "image", [PHOTO[:40, :40], noisy(grey(40))], ids=["rgb", "grey"]
)
def test_the_settings_are_filled_in_and_give_the_same_result(kind, image):
    settings = kind().settings_for(image)
    assert settings.keys() == kind().get_params(deep=False).keys()
    assert isinstance(settings["sigma"], NoiseModel) and settings["patch_size"] > 1
    assert_array_equal(kind(**settings).transform(image), kind().transform(image))


def test_given_settings_stay_and_each_image_has_its_own():
    images = [noisy(grey(64), 2), noisy(grey(64), 30), np.ones((9, 9))]
    faint, strong, clean = DtNFM(lam=0.5, stride=3).settings_for(images)
    assert faint["n_passes"] < strong["n_passes"] and clean["n_passes"] is None
    assert (strong["lam"], strong["stride"]) == (0.5, 3)


def test_a_setting_that_differs_between_channels_stays_none():
    settings = WNNM(sigma=[5, 5, 50]).settings_for(PHOTO)
    assert settings["patch_size"] is None and settings["search_radius"] == 30


def test_dtnfm_saves_a_pass_on_equal_channels():
    equal, unequal = (DtNFM(sigma=s).settings_for(PHOTO) for s in (20, [10, 20, 30]))
    assert (equal["n_passes"], unequal["n_passes"]) == (3, 4)
    assert equal["gamma"] > unequal["gamma"]
