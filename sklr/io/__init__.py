"""Reading and writing image files, with their metadata."""

from ._files import read_image, write_image
from ._picture import ImageFile, Page

__all__ = ["ImageFile", "Page", "read_image", "write_image"]
