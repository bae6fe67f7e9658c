"""Training-free image denoising as scikit-learn estimators."""

import sys as _sys

import lazy_loader as _lazy

from ._support.moved import MOVED as _MOVED

__version__ = "0.5.0"

# The names in __init__.pyi load on first use, so ``sklr --help`` needs no NumPy.
__getattr__, __dir__, _names = _lazy.attach_stub(__name__, __file__)
__all__ = [name for name in _names if not name.islower()]
_sys.modules.update(_MOVED)
