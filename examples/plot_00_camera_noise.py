"""
Camera noise
============

A camera spreads its photon noise over pixels and colours. ``FastDtNFM()`` finds the
level and the spectrum from the picture. The camera's tone curve also turns that noise
into darkness, which is undone if the curve is found or, as here, given.
"""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
from scipy.ndimage import gaussian_filter
from skimage.data import astronaut

from sklr import FastDtNFM
from sklr.metrics import psnr
from sklr.noise import estimate_noise

scene = np.rint(35 + 0.6 * astronaut()[:300, 80:380]).astype(np.uint8)  # at dusk
light = (scene / 255) ** 2.2
shot = np.random.default_rng(0).normal(0, np.sqrt(light / 6 + 1e-3))
exposed = light + gaussian_filter(shot, (0.5, 0.5, 0.3))
noisy = np.rint(255 * exposed.clip(0, 1) ** (1 / 2.2)).astype(np.uint8)

noise = estimate_noise(noisy)
print(noise)
pictures = {
    "Simulated noise": noisy,
    "FastDtNFM()": FastDtNFM().fit_transform(noisy),
    "Given the gamma": FastDtNFM(sigma=replace(noise, tone=(2.2, 0))).transform(noisy),
}

_, panels = plt.subplots(1, 4, figsize=(11, 3.1), layout="constrained")
for panel, (title, picture) in zip(panels, pictures.items(), strict=False):
    panel.imshow(picture), panel.set_title(f"{title}: {psnr(scene, picture):.1f} dB")
panels[-1].imshow(scene), panels[-1].set_title("The scene")
plt.setp(panels, xticks=[], yticks=[])
plt.show()
