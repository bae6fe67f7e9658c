"""The papers' own experiments: their settings, their protocols and their figures."""

from .._scores import ReproducedScore
from ._reproduce import preset, reproduce
from ._script import PaperScript

__all__ = ["PaperScript", "ReproducedScore", "preset", "reproduce"]
