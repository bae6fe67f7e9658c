"""The widget in a real viewer. It needs the ``napari`` extra, and a screen."""

import time

import dask.array as da
import napari
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pictures import colour, grey, noisy, rms
from qtpy.QtWidgets import QApplication
from scenes import tissue

import sklr
from sklr._napari.layers import open_file
from sklr._napari.widget import EMPTY_AREA, PREVIEW
from sklr.cli import main
from sklr.io import read_image, write_image

PHOTO = noisy(colour(300)).clip(0, 255).astype("u1")
VOLUME = np.random.default_rng(0).normal(tissue((10, 48, 48)), 10)


@pytest.fixture
def viewer():
    viewer = napari.Viewer()
    yield viewer
    viewer.close()


def settled(widget):
    """Let the window live until no work is waiting, and return the status."""
    deadline = time.monotonic() + 120
    while time.monotonic() < deadline:
        QApplication.processEvents()
        if not (widget.busy or widget._timer.isActive()):
            return widget.status.value
        time.sleep(0.01)
    raise TimeoutError


def opened(viewer):
    _, widget = viewer.window.add_plugin_dock_widget("sklr", "Denoise")
    settled(widget)
    return widget


def applied(viewer, widget):
    widget.buttons["Apply"].clicked.emit(False)
    assert not settled(widget).startswith("Error")
    return viewer.layers[-1]


def previewed(viewer, layer):
    """Return the preview's data, and where they lie in the layer."""
    preview = viewer.layers[PREVIEW]
    origin = layer.world_to_data(preview.data_to_world([0] * preview.ndim))
    spans = zip(np.rint(origin).astype(int), preview.data.shape, strict=False)
    return preview.data, tuple(slice(start, start + n) for start, n in spans)


def test_the_preview_is_what_the_whole_run_gives(viewer):
    looks = dict(scale=(2, 3), translate=(5, -7), contrast_limits=(10, 200))
    layer = viewer.add_image(PHOTO.copy(), **looks)
    widget = opened(viewer)
    viewer.scene.camera.zoom *= 5
    widget.controls["noise_scale"].value = 0.8
    assert "white noise" in settled(widget)
    data, where = previewed(viewer, layer)
    assert data.size < PHOTO.size / 4
    widget.view.value = "input"
    assert_array_equal(viewer.layers[PREVIEW].data, PHOTO[where])
    widget.view.value = "removed"
    assert viewer.layers[PREVIEW].data.mean() == pytest.approx(0.5, abs=0.03)

    result = applied(viewer, widget)
    assert_array_equal(result.data, sklr.FastDtNFM(noise_scale=0.8).transform(PHOTO))
    assert rms(data, result.data[where]) < 0.7
    assert_array_equal(layer.data, PHOTO)
    for name, value in looks.items():
        assert_allclose(getattr(result, name), value)


@pytest.mark.parametrize(
    ("data", "axes"),
    [
        (VOLUME, "ZYX"),
        (da.from_array(VOLUME, 24), "ZYX"),
        ([VOLUME, VOLUME[:, ::2, ::2]], "ZYX"),
        (np.stack([VOLUME, VOLUME[::-1]]), "TZYX"),
    ],
    ids=["volume", "lazy", "multiscale", "time series"],
)
def test_stacks(viewer, data, axes):
    layer = viewer.add_image(data, colormap="magma")
    widget = opened(viewer)
    viewer.dims.set_current_step(-3, 7)
    settled(widget)
    assert widget.controls.axes.value == axes
    preview, where = previewed(viewer, layer)
    assert where[-3] == slice(7, 8)
    result = applied(viewer, widget)
    assert (result.multiscale, result.colormap.name) == (layer.multiscale, "magma")
    whole = result.data[0] if layer.multiscale else result.data
    assert rms(preview, whole[where]) < 1 < rms(whole.reshape(-1, 48, 48)[:10], VOLUME)


@pytest.mark.parametrize("sensor", ["photon", "rician", "speckle", "bayer"])
def test_sensor_models(viewer, sensor):
    layer = viewer.add_image(
        np.random.default_rng(0).poisson(grey(96) + 20).astype("f4")
    )
    widget = opened(viewer)
    widget.controls.sensor.value = sensor
    settled(widget)
    preview, where = previewed(viewer, layer)
    assert rms(preview, applied(viewer, widget).data[where]) < 1


def test_a_rectangle_measures_the_noise_and_the_settings_repeat_the_result(
    viewer, tmp_path
):
    image = PHOTO.copy()
    image[:60, :80] = np.random.default_rng(0).normal(100, 5, (60, 80, 3))
    write_image(tmp_path / "in.png", image)
    open_file(viewer, tmp_path / "in.png")
    widget = opened(viewer)
    widget.draw_rectangle()
    viewer.layers[EMPTY_AREA].add_rectangles([[2, 2], [55, 70]])
    assert settled(widget).startswith("Measured")
    assert_allclose(widget.estimator().sigma.sigma, 5, rtol=0.1)
    result = applied(viewer, widget).data

    widget.copy_as_python()
    names = dict(
        image=image, FastDtNFM=sklr.FastDtNFM, measure_noise=sklr.noise.measure_noise
    )
    assert_array_equal(eval(QApplication.clipboard().text(), names), result)
    widget.save(tmp_path / "s.json")
    files = [str(tmp_path / name) for name in ("in.png", "out.png", "s.json")]
    assert main(["denoise", files[0], "-o", files[1], "--settings", files[2]]) == 0
    assert_array_equal(read_image(files[1]).pixels, result)


def test_a_newer_preview_stops_a_slow_one(viewer):
    viewer.add_image(PHOTO)
    widget = opened(viewer)
    widget.controls.method.value = "DtNFM"
    widget.controls.more["n_passes"].value = "1000"
    widget._start_preview()
    assert widget.busy
    widget.controls.method.value = "FastDtNFM"
    assert settled(widget).startswith("Found")


def test_errors_are_messages_and_a_run_can_be_cancelled(viewer):
    widget = opened(viewer)
    widget.buttons["Apply"].clicked.emit(False)
    assert "Open an image" in settled(widget)
    viewer.add_image(PHOTO)
    widget.controls.method.value = "DtNFM"
    assert not widget.controls["effort"].enabled
    widget.controls.more["rho"].value = "-1"
    assert settled(widget).startswith("Error: rho")
    widget.controls.more["rho"].value = ""
    widget.controls.more["n_passes"].value = "1"
    settled(widget)
    widget.controls.more["n_passes"].value = "1000"
    widget._timer.stop()
    widget.apply()
    widget.buttons["Cancel"].clicked.emit(False)
    assert settled(widget) == "Cancelled."
    assert [layer.name for layer in viewer.layers] == ["PHOTO", PREVIEW]
    assert widget.buttons["Apply"].enabled


def test_the_preview_follows_its_input(viewer):
    first, second = (viewer.add_image(VOLUME[i]) for i in (0, 1))
    widget = opened(viewer)
    for layer in second, first:
        widget.layer.value = layer
        settled(widget)
        assert viewer.layers[-1].name == PREVIEW
    first.contrast_limits, second.contrast_limits = (90, 110), (0, 1)
    assert list(viewer.layers[PREVIEW].contrast_limits) == [90, 110]


def test_a_channels_result_replaces_it_and_lies_under_the_next_preview(viewer):
    channel, other = viewer.add_image(VOLUME[:2], channel_axis=0, blending="additive")
    widget = opened(viewer)
    widget.layer.value = channel
    assert applied(viewer, widget) is other
    result = viewer.layers[1]
    assert result.visible and other.visible and not channel.visible
    widget.controls["noise_scale"].value = 0.5
    settled(widget)
    assert viewer.layers.index(PREVIEW) == viewer.layers.index(result) + 1


def test_the_rectangle_keeps_to_its_plane(viewer):
    levels = np.array([5, 5, 50])[:, None, None]
    viewer.add_image(np.random.default_rng(0).normal(0, levels, (3, 48, 48)))
    widget = opened(viewer)
    viewer.dims.set_current_step(0, 0)
    widget.draw_rectangle()
    viewer.layers[EMPTY_AREA].add_rectangles(
        [[[0, 2, 2], [0, 2, 44], [0, 44, 44], [0, 44, 2]]]
    )
    viewer.dims.set_current_step(0, 2)
    assert settled(widget).startswith("Measured")
    assert widget.estimator().sigma.sigma[0] == pytest.approx(5, rel=0.2)


def test_the_grain_needs_no_new_run(viewer):
    layer = viewer.add_image(VOLUME[0])
    widget = opened(viewer)
    smooth, where = previewed(viewer, layer)
    widget.controls.grain.value = 0.5
    assert not (widget.busy or widget._timer.isActive())
    assert rms(viewer.layers[PREVIEW].data, (smooth + VOLUME[0][where]) / 2) < 0.5


@pytest.mark.parametrize("what", ["panel", "layer"])
def test_work_ends_with_the_panel_or_the_layer(viewer, what):
    layer = viewer.add_image(VOLUME)
    dock, widget = viewer.window.add_plugin_dock_widget("sklr", "Denoise")
    settled(widget)
    widget.apply()
    dock.destroyOnClose() if what == "panel" else viewer.layers.remove(layer)
    assert PREVIEW not in viewer.layers
    viewer.scene.camera.zoom *= 1.2
    assert settled(widget) == "Cancelled."
    assert list(viewer.layers) == [layer] * (what == "panel")


def test_the_input_and_its_preview_can_be_deleted_together(viewer):
    viewer.add_image(VOLUME)
    widget = opened(viewer)
    viewer.layers.select_all()
    viewer.layers.remove_selected()
    settled(widget)
    assert not viewer.layers
