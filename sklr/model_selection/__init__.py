"""Tuning and comparing denoisers, and keeping what was found."""

from .._tables import write_table
from ._comparison import Score, compare_denoisers
from ._level_search import NoiseLevelSearch
from ._levels import ByNoiseLevel
from ._search import OptunaSearch
from ._settings import load_settings, save_settings
from ._split import NoSplit

__all__ = [
    "ByNoiseLevel",
    "NoSplit",
    "NoiseLevelSearch",
    "OptunaSearch",
    "Score",
    "compare_denoisers",
    "load_settings",
    "save_settings",
    "write_table",
]
