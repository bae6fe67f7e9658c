"""Random pictures with random kinds of noise, on which the estimate is fitted."""

from .pipelines import Pair, simulate
from .scenes import photographs

__all__ = ["Pair", "photographs", "simulate"]
