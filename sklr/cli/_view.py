"""``sklr view``. The plugin lies in a layer above, so it is loaded by name."""

import os
import sys
from argparse import Namespace
from importlib import import_module

from .._support.extras import import_extra


def run(args: Namespace) -> int:
    napari = import_extra("napari", "napari", "sklr view")
    args.file.stat()
    if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ):
        raise OSError("sklr view needs a screen, and there is none.")
    viewer = napari.Viewer(title=f"sklr: {args.file.name}")
    import_module("sklr._napari.layers").open_file(viewer, args.file)
    viewer.window.add_plugin_dock_widget("sklr", "Denoise")
    napari.run()
    return 0
