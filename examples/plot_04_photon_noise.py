"""
Photon noise
============

In a photon-limited image, the noise grows with the brightness. ``Anscombe`` evens it
out for any denoiser, and estimates the gain and read noise if they are not given.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import camera

from sklr import FastDtNFM
from sklr.metrics import psnr
from sklr.noise import Anscombe, estimate_photon_noise, estimate_sigma

clean = camera()[50:306, 130:386]
gain, read_noise, random = 6.0, 3.0, np.random.default_rng(0)
noisy = gain * random.poisson(clean / gain) + random.normal(0, read_noise, clean.shape)
print("Estimated gain:", estimate_photon_noise(noisy).gain.round(1))

images = {
    "noisy": noisy,
    "as white noise": FastDtNFM(sigma=estimate_sigma(noisy)).fit_transform(noisy),
    "with Anscombe": Anscombe(FastDtNFM()).fit_transform(noisy),
}

_, axes = plt.subplots(1, 3, figsize=(11, 4), layout="constrained")
for ax, (name, image) in zip(axes, images.items(), strict=True):
    ax.imshow(image, cmap="gray", vmin=0, vmax=255)
    ax.set(title=f"{name}, {psnr(clean, image):.1f} dB", xticks=[], yticks=[])
plt.show()
