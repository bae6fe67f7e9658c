"""
A video
=======

In a slow pan, each patch recurs in the frames before and after. ``axes="TYXC"`` uses
them all, where ``"NYXC"`` takes each frame alone.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import chelsea

from sklr import FastDtNFM
from sklr.metrics import psnr

clean = np.array([chelsea()[70:198, 110 + 2 * i : 270 + 2 * i] for i in range(10)])
noisy = np.random.default_rng(0).normal(clean, 30)

figure = plt.figure(figsize=(11, 3.4), layout="constrained")
for panel, axes in zip(figure.subplots(1, 3), (None, "NYXC", "TYXC"), strict=True):
    frame = (FastDtNFM(axes=axes).fit_transform(noisy) if axes else noisy)[5]
    panel.imshow(frame.clip(0, 255) / 255)
    panel.set_title(f"{axes or 'noisy'}, {psnr(clean[5], frame):.1f} dB")
    panel.axis("off")
plt.show()
