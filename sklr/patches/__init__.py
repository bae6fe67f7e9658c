"""Grouping similar patches, and putting them back into an image."""

from ._grouper import PatchGrouper

__all__ = ["PatchGrouper"]
