"""
Faint stars, and checking a result
==================================

A denoiser takes a faint star for noise. ``FastDtNFM`` tests what it has removed, and
gives such things back. ``check_residual`` finds them in any denoiser's result.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.ndimage import gaussian_filter

from sklr import FastDtNFM
from sklr.metrics import check_residual

points = np.zeros((128, 128))
points[16::32, 16::32] = np.linspace(25, 45, 16).reshape(4, 4)
noisy = np.random.default_rng(0).normal(gaussian_filter(points, 1.5))

images = {
    "noisy": noisy,
    "protect=False": FastDtNFM(protect=False).fit_transform(noisy),
    "FastDtNFM()": FastDtNFM().fit_transform(noisy),
}
_, panels = plt.subplots(1, 3, figsize=(10, 3.8), layout="constrained")
for panel, (title, image) in zip(panels, images.items(), strict=True):
    panel.imshow(image, cmap="gray", vmin=-1, vmax=3)
    panel.set_title(title)
    for place in check_residual(noisy, image).places:
        panel.add_patch(plt.Circle(place.position[::-1], 8, fill=False, color="red"))

print(check_residual(noisy, images["protect=False"]))
plt.show()
