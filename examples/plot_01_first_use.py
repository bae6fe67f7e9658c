"""
First use
=========

Denoise a picture with no arguments. The result has the input's shape, dtype and scale.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import astronaut

from sklr import FastDtNFM
from sklr.metrics import psnr
from sklr.noise import add_noise, estimate_noise

clean = astronaut()[:256, 100:356]
noisy = add_noise(clean, 20, random_state=0).round().clip(0, 255).astype(np.uint8)

print(estimate_noise(noisy))
result = FastDtNFM().fit_transform(noisy)

_, axes = plt.subplots(1, 2, figsize=(8, 4.3), layout="constrained")
for ax, name, image in zip(axes, ["noisy", "denoised"], [noisy, result], strict=True):
    ax.imshow(image)
    ax.set(title=f"{name}, {psnr(clean, image):.1f} dB", xticks=[], yticks=[])
plt.show()
