"""
Camera noise
============

A camera counts photons behind a colour mosaic, and then spreads their noise over pixels
and colours. ``FastDtNFM()`` finds its level and its spectrum from the picture.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.ndimage import gaussian_filter
from skimage.data import astronaut

from sklr import FastDtNFM
from sklr.noise import estimate_noise

light = (astronaut()[:300, 80:380] / 255) ** 2.2
shot = np.random.default_rng(0).normal(0, np.sqrt(light / 12 + 4e-4))
exposed = light + gaussian_filter(shot, (0.8, 0.8, 0.45))
noisy = np.rint(255 * exposed.clip(0, 1) ** (1 / 2.2)).astype(np.uint8)

print(estimate_noise(noisy))
result = FastDtNFM().fit_transform(noisy)

_, (before, after) = plt.subplots(1, 2, figsize=(8, 4.35), layout="constrained")
before.imshow(noisy), before.set_title("Simulated camera noise"), before.axis("off")
after.imshow(result), after.set_title("FastDtNFM()"), after.axis("off")
plt.show()
