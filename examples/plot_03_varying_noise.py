"""
Noise that varies over the frame
================================

The estimate tells varying noise from white noise, and maps it. Forcing one level
leaves grain where the noise is strong, and blurs where it is weak.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import chelsea

from sklr import FastDtNFM
from sklr.metrics import psnr
from sklr.noise import add_noise, estimate_noise

clean = chelsea()[20:276, 100:400]
levels = np.broadcast_to(np.linspace(3, 45, clean.shape[1]), clean.shape[:2])
noisy = add_noise(clean, levels, random_state=0)

noise = estimate_noise(noisy)
print(noise)
images = {
    "noisy": noisy,
    "one level": FastDtNFM(sigma=noise.sigma).fit_transform(noisy),
    "as found": FastDtNFM().fit_transform(noisy),
}

figure, axes = plt.subplots(2, 2, figsize=(8.5, 7), layout="constrained")
for ax, (name, image) in zip(axes.flat, images.items(), strict=False):
    ax.imshow(image.clip(0, 255) / 255)
    ax.set(title=f"{name}, {psnr(clean, image):.1f} dB", xticks=[], yticks=[])
figure.colorbar(axes[1, 1].imshow(noise.sigma_map(noisy.shape).mean(axis=2)))
axes[1, 1].set(title="estimated sigma", xticks=[], yticks=[])
plt.show()
