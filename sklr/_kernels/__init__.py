"""Numba kernels: everything that is fast and hard.

Small matrices are processed ``LANES`` at a time, one in each SIMD lane. A *lane
array* is a C-contiguous float32 array whose last axis is the lane, such as
``[block][row][column][lane]``.
"""
