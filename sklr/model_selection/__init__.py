"""Tuning denoisers, and keeping what was found."""

from ._levels import ByNoiseLevel, NoiseLevelSearch
from ._search import OptunaSearch
from ._settings import load_settings, save_settings
from ._split import NoSplit

__all__ = [
    "ByNoiseLevel",
    "NoSplit",
    "NoiseLevelSearch",
    "OptunaSearch",
    "load_settings",
    "save_settings",
]
