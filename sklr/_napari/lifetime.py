"""Hearing when a panel is closed. napari tells a plugin nothing of that."""

from collections.abc import Callable

from qtpy.QtCore import QEvent, QObject
from qtpy.QtWidgets import QWidget


class DockWatcher(QObject):
    """Calls ``moved`` with whether the panel is docked, whenever that changes.

    napari closes a panel by taking it from its dock, and may put it in another.
    """

    def __init__(self, panel: QWidget, moved: Callable[[bool], None]) -> None:
        super().__init__(panel)
        self._moved, self._is_docked = moved, True
        panel.installEventFilter(self)

    def eventFilter(self, panel: QObject, event: QEvent) -> bool:
        is_docked = panel.parent() is not None
        if event.type() == QEvent.Type.ParentChange and is_docked != self._is_docked:
            self._is_docked = is_docked
            self._moved(is_docked)
        return False
