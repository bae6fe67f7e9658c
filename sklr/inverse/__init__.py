"""Inverse problems, with a denoiser as the prior."""

from ._deblur import Deblur
from ._plug_and_play import PlugAndPlay
from ._psf import prepare_psf

__all__ = ["Deblur", "PlugAndPlay", "prepare_psf"]
