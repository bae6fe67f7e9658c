"""The controls, and the estimator that they describe."""

import inspect
import re
from dataclasses import fields
from typing import Literal, get_args, get_origin

from magicgui.widgets import ComboBox, Container, FloatSlider, LineEdit, Widget
from sklearn.base import BaseEstimator
from superqt import QCollapsible

import sklr

from ..cli._arguments import EFFORTS, METHODS, SENSORS, value
from ..cli._denoiser import for_sensor
from ..noise import NoiseModel

#: Parameters that mean nothing in a viewer.
_HIDDEN = "channel_axis", "grouper", "image_shape", "verbose"
#: One width for all labels, so that the controls line up.
_LABEL_STYLE = "min-width: 7.5em"


def _control_for(method: type, name: str, annotation: object) -> Widget:
    default = getattr(method, name)
    entry = re.search(
        rf"^[\w, ]*\b{name}\b[\w, ]* : .*\n((?: +.*\n)+)",
        inspect.getdoc(method) or "",
        re.M,
    )
    options = dict(name=name, tooltip=entry and " ".join(entry[1].split()))
    if get_origin(annotation) is Literal:
        return ComboBox(choices=get_args(annotation), value=default, **options)
    return LineEdit(value=str(default), **options)


class Controls(Container):
    """The few that matter, and then all the method's other parameters, folded away."""

    def __init__(self) -> None:
        self.method = ComboBox(name="method", choices=METHODS, value="FastDtNFM")
        self.sensor = ComboBox(name="sensor model", choices=("none", *SENSORS))
        self.axes = LineEdit(
            name="axes", tooltip="A letter for each dimension, as ZYX."
        )
        self.grain = FloatSlider(name="grain", value=0, max=1, step=0.05)
        self._few = [
            ComboBox(name="effort", choices=EFFORTS, value="default"),
            FloatSlider(
                name="noise_scale", label="strength", value=1, max=3, step=0.05
            ),
            FloatSlider(
                name="chroma_scale",
                label="colour strength",
                value=1,
                min=0.25,
                max=4,
                step=0.05,
            ),
            self.grain,
        ]
        super().__init__(widgets=[self.method, *self._few, self.sensor, self.axes])
        for row in (control.native.parentWidget() for control in self):
            row.layout().itemAt(0).widget().setStyleSheet(_LABEL_STYLE)
        self.more, folded = Container(), QCollapsible("All parameters")
        folded.addWidget(self.more.native)
        self.native.layout().addWidget(folded)
        self.more.changed.connect(lambda: self.changed.emit(self))
        self.method.changed.connect(self._list_parameters, priority=1)
        self._list_parameters()

    def _list_parameters(self) -> None:
        method = getattr(sklr, self.method.value)
        shown = *_HIDDEN, "axes", *(control.name for control in self._few)
        for control in self._few:
            control.enabled = hasattr(method, control.name)
        self.more.clear()
        self.more.extend(
            [
                _control_for(method, f.name, f.type)
                for f in fields(method)
                if f.name not in shown
            ]
        )

    def apart_from_grain(self) -> list[object]:
        """Return the values of all the controls that need a new run."""
        controls = self.method, *self._few, self.sensor, self.axes, *self.more
        return [control.value for control in controls if control is not self.grain]

    def estimator(self, measured: NoiseModel | None = None) -> BaseEstimator:
        """Build the denoiser, with the ``measured`` noise if there is any."""
        params = {c.name: c.value for c in self._few if c.enabled}
        params |= {c.name: value(c.value.strip() or "None") for c in self.more}
        sensor = None if self.sensor.value == "none" else self.sensor.value
        if measured and sensor:
            raise ValueError(
                "A sensor model finds its own noise: remove the rectangle."
            )
        sigma = measured or params.pop("sigma")
        params |= {"sigma": None if sensor else sigma, "axes": self.axes.value}
        return for_sensor(getattr(sklr, self.method.value)(**params), sensor, sigma)
