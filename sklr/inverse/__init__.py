"""Inverse problems, with a denoiser as the prior."""

from ._deblur import Deblur
from ._plug_and_play import PlugAndPlay

__all__ = ["Deblur", "PlugAndPlay"]
