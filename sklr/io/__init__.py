"""Reading and writing image and video files, with their metadata."""

from ._files import read_image, write_image
from ._page import ImageFile, Page
from ._video.denoising import denoise_video

__all__ = ["ImageFile", "Page", "denoise_video", "read_image", "write_image"]
