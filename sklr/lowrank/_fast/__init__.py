"""FastDtNFM, this project's own method."""

from .estimator import FastDtNFM

__all__ = ["FastDtNFM"]
