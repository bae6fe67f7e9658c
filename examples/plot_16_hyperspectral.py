"""
A hyperspectral image
=====================

A few materials make all the spectra of a scene. With many bands, ``FastDtNFM`` finds
their subspace, and each band's noise, by itself.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import immunohistochemistry

from sklr import FastDtNFM

bands = np.linspace(0, 1, 60)
materials = np.exp(-((bands - np.array([[0.2], [0.5], [0.85]])) ** 2) / 0.04)
clean = immunohistochemistry()[:128, :128] @ materials
noisy = np.random.default_rng(0).normal(clean, 20 + 40 * bands)
result = FastDtNFM(axes="YXC").fit_transform(noisy)

_, (left, middle, right) = plt.subplots(1, 3, figsize=(11, 3.6), layout="constrained")
left.imshow(noisy[..., 50], vmin=0, vmax=255), left.set_title("band 50, noisy")
middle.imshow(result[..., 50], vmin=0, vmax=255), middle.set_title("denoised")
for name, cube in {"noisy": noisy, "denoised": result, "clean": clean}.items():
    right.plot(cube[64, 64], label=name)
right.set(title="One pixel", xlabel="band")
right.legend()
plt.show()
