"""
Super-resolution
================

``PlugAndPlay`` takes any linear operator. This one blurs a picture, and keeps every
second row and column.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates
from scipy.sparse.linalg import LinearOperator
from skimage.data import camera

from sklr.inverse import PlugAndPlay
from sklr.metrics import psnr
from sklr.noise import add_noise

sharp = camera()[80:240, 170:330]


def shrink(values):
    return gaussian_filter(values.reshape(160, 160) * 1.0, 1)[::2, ::2].ravel()


def adjoint(values):
    large = np.zeros((160, 160))
    large[::2, ::2] = values.reshape(80, 80)
    return gaussian_filter(large, 1).ravel()


operator = LinearOperator((80 * 80, 160 * 160), shrink, adjoint)
small = add_noise(shrink(sharp).reshape(80, 80), 2, random_state=0)

images = {
    "bicubic": map_coordinates(small, np.indices(sharp.shape) / 2, mode="nearest"),
    "PlugAndPlay": PlugAndPlay(
        operator=operator, shape=sharp.shape, sigma=2
    ).fit_transform(small),
}
_, panels = plt.subplots(1, 2, figsize=(8, 4.3), layout="constrained")
for panel, (title, image) in zip(panels, images.items(), strict=True):
    panel.imshow(image, cmap="gray", vmin=0, vmax=255)
    panel.set(title=f"{title}, {psnr(sharp, image):.1f} dB", xticks=[], yticks=[])
plt.show()
