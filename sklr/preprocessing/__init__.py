"""Pipeline steps that remove a sensor's defects, which denoisers take for detail."""

from ._hot_pixels import HotPixelFilter
from ._stripes import StripeFilter

__all__ = ["HotPixelFilter", "StripeFilter"]
