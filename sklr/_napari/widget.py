"""The widget: a live preview, and a run on the whole layer."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TypeVar

import napari
import numpy as np
from magicgui import widgets
from napari.layers import Image
from napari.qt.threading import create_worker
from napari.utils.events import Event, EventEmitter
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QApplication
from sklearn.base import BaseEstimator

from .._arrays.images import computed
from .._estimator.nested import configure, set_on_parts
from .._run.workers import watching
from ..model_selection import save_settings
from ..noise import measure_noise
from . import layers
from .controls import Controls
from .layers import PREVIEW
from .lifetime import DockWatcher
from .running import Preview, Previewer, whole_result

Result = TypeVar("Result")
EMPTY_AREA = "sklr empty area"
#: A preview starts once nothing has moved for this many milliseconds.
_DEBOUNCE_MS = 60


class DenoiseWidget(widgets.Container):
    """Choose a layer, and see its visible part denoised as the settings move."""

    def __init__(self, viewer: "napari.viewer.Viewer") -> None:
        self._viewer, self._previewer = viewer, Previewer(np.empty(0))
        self._preview: Preview | None = None
        self._stop_preview, self._stop_run = threading.Event(), threading.Event()
        #: What undoes the ties to the viewer, and those to the input layer.
        self._viewer_ties, self._layer_ties = ExitStack(), ExitStack()
        #: The last result that Apply has made of the input layer.
        self._result: Image | None = None
        #: The tasks that are running, and how much of the whole layer is done.
        self.busy, self._done = 0, 0.0
        self.layer = widgets.ComboBox(name="layer", choices=self._images)
        self.controls = Controls()
        self._settings = self.controls.apart_from_grain()
        self.view = widgets.RadioButtons(
            choices=("input", "result", "removed"),
            value="result",
            orientation="horizontal",
        )
        self.status, self.progress = widgets.Label(), widgets.ProgressBar(max=100)
        self.status.native.setWordWrap(True)
        actions = {
            "Measure the noise in a rectangle": self.draw_rectangle,
            "Apply": self.apply,
            "Cancel": lambda: self._stop_run.set(),
            "Save the settings": self._ask_to_save,
            "Copy as Python": self.copy_as_python,
        }
        self.buttons = {text: widgets.PushButton(text=text) for text in actions}
        for text, action in actions.items():
            self.buttons[text].clicked.connect(self._guarded(action))
        parts = [
            self.layer,
            self.controls,
            self.view,
            self.status,
            *self.buttons.values(),
        ]
        super().__init__(widgets=[*parts, self.progress], labels=False)
        self.native.layout().addStretch()
        self._show_running(False)

        self._timer = QTimer(self.native, singleShot=True, interval=_DEBOUNCE_MS)
        self._timer.timeout.connect(self._guarded(self._start_preview))
        self._ticker = QTimer(self.native, interval=200)
        self._ticker.timeout.connect(
            lambda: self.progress.set_value(int(100 * min(self._done, 1)))
        )
        self.layer.changed.connect(self._take_layer)
        self.view.changed.connect(self._show_preview)
        self.controls.changed.connect(self._follow_controls)
        self._tie_to_viewer()
        DockWatcher(
            self.native,
            lambda docked: self._tie_to_viewer() if docked else self._untie(),
        )
        for ending in self.native.destroyed, QApplication.instance().aboutToQuit:
            ending.connect(lambda *_: self._stop_work())

    def _tie_to_viewer(self) -> None:
        dims, layer_list = self._viewer.dims.events, self._viewer.layers.events
        moves = self._viewer.scene.camera.events, dims.point, dims.order
        _tie(self._viewer_ties, [*moves], self._refresh)
        changes = [layer_list.inserted, layer_list.removed]
        _tie(self._viewer_ties, changes, self.reset_choices)
        _tie(self._viewer_ties, [layer_list.removed], self._forget_rectangle)
        _tie(self._viewer_ties, [layer_list.removing], self._leave_before_input)
        self.reset_choices()
        self._take_layer()

    def _leave_before_input(self, removal: Event) -> None:
        """Remove the preview first, as napari can crash if it outlives its stack."""
        layer_list = self._viewer.layers
        # A plugin sees the list through proxies, so `is` would fail.
        if layer_list[removal.index] != self.layer.value:
            return
        above = list(layer_list)[removal.index + 1 :]
        # A selected preview is about to be deleted with its input.
        if any(x.name == PREVIEW and x not in layer_list.selection for x in above):
            self._drop_preview()

    def _forget_rectangle(self, removal: Event) -> None:
        if removal.value.name == EMPTY_AREA:
            self._refresh()

    def _untie(self) -> None:
        """End all work, and hear no more of the viewer."""
        self._viewer_ties.close()
        self._layer_ties.close()
        self._timer.stop()
        self._stop_work()
        self._drop_preview()

    def _stop_work(self) -> None:
        self._stop_preview.set()
        self._stop_run.set()

    def reset_choices(self, *_: object) -> None:
        """List the layers anew. The other controls would signal changes."""
        self.layer.reset_choices()

    def _images(self, _: object) -> list[Image]:
        return [
            x for x in self._viewer.layers if isinstance(x, Image) and x.name != PREVIEW
        ]

    def _fail(self, error: Exception) -> None:
        if not isinstance(error, CancelledError):
            self.status.value = f"Error: {str(error) or type(error).__name__}"

    def _guarded(self, action: Callable[[], object]) -> Callable[[], None]:
        """Return an action whose error is one message."""

        def guarded() -> None:
            try:
                action()
            except Exception as error:
                self._fail(error)

        return guarded

    def _in_background(
        self, task: Callable[[], Result], then: Callable[[Result], object]
    ) -> None:
        def attempt() -> Callable[[], object]:
            """Return what the window does next. A returned error would be raised."""
            try:
                return partial(then, task())
            except Exception as error:
                return partial(self._fail, error)

        def finish(next_step: Callable[[], object]) -> None:
            self.busy -= 1
            self._guarded(next_step)()

        self.busy += 1
        create_worker(attempt, _connect={"returned": finish})

    def _take_layer(self) -> None:
        self._layer_ties.close()
        self._preview = self._result = None
        if (layer := self.layer.value) is not None:
            self.controls.axes.value = layers.axes_of(layer)
            moves, looks = layers.changes_of(layer)
            _tie(self._layer_ties, moves, self._refresh)
            _tie(self._layer_ties, looks, self._show_preview)
        self._refresh()

    def _follow_controls(self) -> None:
        """Start a new preview, unless only the grain has moved."""
        settings, before = self.controls.apart_from_grain(), self._settings
        self._settings = settings
        if settings == before:
            self._show_preview()
        else:
            self._refresh()

    def _refresh(self, *_: object) -> None:
        self._stop_preview.set()
        self._timer.start()

    def _empty_area(self) -> tuple[slice, ...] | None:
        """Return the part of the layer under the rectangle, if one has been drawn."""
        if (
            EMPTY_AREA in self._viewer.layers
            and (shapes := self._viewer.layers[EMPTY_AREA]).data
        ):
            box = layers.under_shape(self.layer.value, shapes)
            pairs = zip(self.controls.axes.value.upper(), box, strict=False)
            return tuple(slice(None) if a in "CS" else span for a, span in pairs)
        return None

    def estimator(self) -> BaseEstimator:
        """Return the denoiser that the controls and the rectangle describe."""
        if self.layer.value is None:
            raise ValueError("Open an image first.")
        if (box := self._empty_area()) is None:
            return self.controls.estimator()
        area = computed(layers.array_of(self.layer.value)[box])
        return self.controls.estimator(
            measure_noise(area, axes=self.controls.axes.value, nan_policy="omit")
        )

    def _start_preview(self) -> None:
        if (layer := self.layer.value) is None:
            return self._drop_preview()
        estimator, array = self.estimator(), layers.array_of(layer)
        set_on_parts(estimator, "grain", 0)  # which `_show_preview` adds
        if self._previewer.source is not layer.data:
            self._previewer = Previewer(array, layer.data)
        previewer, box = self._previewer, layers.in_view(layer, self._viewer)
        stop = self._stop_preview = threading.Event()

        def task() -> Preview:
            with watching(lambda _: _raise_if(stop)):
                return previewer(estimator, box)

        def show(preview: Preview) -> None:
            if not stop.is_set():
                self._preview = preview
                self._show_preview()
                how = "Measured" if self._empty_area() else "Found"
                self.status.value = f"{how}: {preview.noise}."

        if self._preview is None:
            self.status.value = "Working. The first run also compiles the kernels."
        self._in_background(task, show)

    def _drop_preview(self) -> None:
        self._stop_preview.set()
        self._preview = None
        if PREVIEW in self._viewer.layers:
            self._viewer.layers.remove(PREVIEW)

    def _show_preview(self, *_: object) -> None:
        if self._preview is None or (layer := self.layer.value) is None:
            return
        noisy, origin = self._preview.noisy, self._preview.origin
        grain = self.controls.grain
        result = self._preview.with_grain(grain.value if grain.enabled else 0)
        looks, data = layers.looks_of(layer, origin), {"input": noisy, "result": result}
        if self.view.value == "removed":
            removed = np.subtract(noisy, result, dtype=np.float32)
            data["removed"] = (0.5 + removed / (6 * np.nanstd(removed) or 1)).clip(0, 1)
            looks |= dict(contrast_limits=(0, 1), colormap="gray", gamma=1)
        over = layers.highest_cover(self._viewer, layer, self._result)
        looks["blending"] = "opaque"
        layers.show(self._viewer, PREVIEW, data[self.view.value], looks, over)

    def draw_rectangle(self) -> None:
        """Add a layer on which a rectangle marks an area that has only noise."""
        if EMPTY_AREA not in self._viewer.layers:
            shapes = self._viewer.add_shapes(
                name=EMPTY_AREA,
                ndim=self._viewer.dims.ndim,
                face_color="transparent",
                edge_color="yellow",
            )
            _tie(self._viewer_ties, [shapes.events.data], self._refresh)
        self._viewer.layers.selection.active = self._viewer.layers[EMPTY_AREA]
        self._viewer.layers[EMPTY_AREA].mode = "add_rectangle"

    def _show_running(self, is_running: bool) -> None:
        self.buttons["Apply"].enabled = not is_running
        self.progress.visible = self.buttons["Cancel"].visible = is_running

    def apply(self) -> None:
        """Denoise the whole layer in the background, and add the result."""
        estimator, layer = self.estimator(), self.layer.value
        array, stop, self._done = layers.array_of(layer), threading.Event(), 0
        self._stop_run = stop

        def advance(share: float) -> None:
            self._done += share
            _raise_if(stop)

        def stop_if_removed(event: Event) -> None:
            if event.value is layer:
                stop.set()

        def task() -> np.ndarray | str:
            try:
                return whole_result(estimator, array, advance)
            except Exception as error:
                return f"Error: {error}"

        def add(result: np.ndarray | str) -> None:
            self._viewer.layers.events.removed.disconnect(stop_if_removed)
            self._ticker.stop()
            self._show_running(False)
            result = "Cancelled." if stop.is_set() else result
            if isinstance(result, str):
                self.status.value = result
                return
            self._drop_preview()
            name, looks = f"{layer.name} denoised", layers.looks_of(layer)
            added = self._viewer.add_image(
                layers.like_data(layer, result),
                name=name,
                multiscale=layer.multiscale,
                **looks,
            )
            layers.stand_in_for(self._viewer, added, layer)
            if layer is self.layer.value:
                self._result = added
                self._timer.stop()  # adding it has asked for a preview, to no purpose

        self._viewer.layers.events.removed.connect(stop_if_removed)
        self._show_running(True)
        self._ticker.start()
        self._in_background(task, add)

    def save(self, path: Path) -> None:
        """Write settings for ``sklr denoise``. A file's own axes stay in force."""
        estimator = self.estimator()
        if self.controls.axes.value == layers.axes_of(self.layer.value):
            configure(estimator, axes=None)
        save_settings(estimator, path, overwrite=True)
        self.status.value = f"Saved. Use it with: sklr denoise --settings {path}"

    def _ask_to_save(self) -> None:
        # The dialog has asked before it names a file that exists.
        if path := widgets.show_file_dialog("w", "Save the settings", filter="*.json"):
            self.save(Path(path))

    def copy_as_python(self) -> None:
        """Put the call on the clipboard."""
        estimator = self.estimator()
        line = " ".join(repr(estimator).split())
        if box := self._empty_area():
            spans = ", ".join(f"{s.start or ''}:{s.stop or ''}" for s in box)
            measuring = f"measure_noise(image[{spans}], axes={estimator.axes!r})"
            line = line.replace(repr(estimator.sigma), measuring)
        QApplication.clipboard().setText(f"{line}.fit_transform(image)")
        self.status.value = f"Copied: {line}.fit_transform(image)"


def _tie(
    ties: ExitStack, events: list[EventEmitter], action: Callable[[Event], None]
) -> None:
    """Call an action on each of these events, until ``ties`` is closed."""
    for event in events:
        event.connect(action)
        ties.callback(event.disconnect, action)


def _raise_if(stop: threading.Event) -> None:
    if stop.is_set():
        raise CancelledError
