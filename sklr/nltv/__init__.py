"""Denoising by non-local total variation, of the pixels and of the spectrum."""

from ._estimators import FNLTV, LSFNLTV, NLTV, SFNLTV

__all__ = ["FNLTV", "LSFNLTV", "NLTV", "SFNLTV"]
