"""
Tomography from few angles
==========================

With 24 projections, filtered back-projection is full of streaks. ``PlugAndPlay`` needs
only the projector, which is a sparse matrix here.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import sparse
from skimage.data import shepp_logan_phantom
from skimage.transform import iradon, resize

from sklr.inverse import PlugAndPlay
from sklr.metrics import psnr

SIDE, ANGLES = 128, np.linspace(0, 180, 24, endpoint=False)
phantom = resize(shepp_logan_phantom(), (SIDE, SIDE))


def projector(degrees):
    """Share each pixel between the two detectors that it lies between."""
    y, x = np.indices((SIDE, SIDE)).reshape(2, -1) - SIDE // 2
    angle = np.radians(degrees)
    places = x * np.cos(angle) - y * np.sin(angle) + SIDE // 2
    return sparse.csr_array((1 - abs(np.arange(SIDE)[:, None] - places)).clip(0))


operator = sparse.vstack([projector(angle) for angle in ANGLES])
sinogram = np.random.default_rng(0).normal(operator @ phantom.ravel(), 0.2)

images = {
    "back-projection": iradon(sinogram.reshape(-1, SIDE).T, ANGLES),
    "PlugAndPlay": PlugAndPlay(
        operator=operator, shape=phantom.shape, sigma=0.2, n_iter=40
    ).fit_transform(sinogram),
}
_, panels = plt.subplots(1, 2, figsize=(8, 4.3), layout="constrained")
for panel, (title, image) in zip(panels, images.items(), strict=True):
    score = psnr(phantom, image, data_range=1)
    panel.imshow(image, cmap="gray", vmin=0, vmax=0.5)
    panel.set(title=f"{title}, {score:.1f} dB", xticks=[], yticks=[])
plt.show()
