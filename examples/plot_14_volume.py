"""
A volume
========

With ``axes="ZYX"``, patches are cubes, and are sought in all three directions.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.ndimage import gaussian_filter
from skimage.data import binary_blobs

from sklr import FastDtNFM
from sklr.metrics import psnr

blobs = binary_blobs(64, blob_size_fraction=0.15, n_dim=3, rng=0)
clean = gaussian_filter(60 + 120.0 * blobs, 0.8)
noisy = np.random.default_rng(0).normal(clean, 35)

volumes = {"noisy": noisy}
for axes in "NYX", "ZYX":
    volumes[f'axes="{axes}"'] = FastDtNFM(axes=axes).fit_transform(noisy)

_, panels = plt.subplots(1, 3, figsize=(10, 3.7), layout="constrained")
for panel, (name, volume) in zip(panels, volumes.items(), strict=True):
    score = psnr(clean, volume, data_range=255, axes="ZYX")
    panel.imshow(volume[:, 32], cmap="gray", vmin=0, vmax=255)  # across the planes
    panel.set(title=f"{name}, {score:.1f} dB", xticks=[], yticks=[])
plt.show()
