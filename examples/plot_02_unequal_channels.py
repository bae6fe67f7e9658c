"""
Unequal channels
================

When channels differ in their noise, the quiet ones help to restore the others. The
estimate finds a level for each, which beats one level for all.
"""

import matplotlib.pyplot as plt
from skimage.data import coffee

from sklr import FastDtNFM
from sklr.metrics import psnr
from sklr.noise import add_noise, estimate_sigma

clean = coffee()[40:296, 170:426]
noisy = add_noise(clean, [30, 10, 50], random_state=0)
print("Estimated:", estimate_sigma(noisy).round(1))

images = {
    "noisy": noisy,
    "one level, sigma=34": FastDtNFM(sigma=34).fit_transform(noisy),
    "a level for each": FastDtNFM().fit_transform(noisy),
}

_, axes = plt.subplots(1, 3, figsize=(11, 4), layout="constrained")
for ax, (name, image) in zip(axes, images.items(), strict=True):
    ax.imshow(image.clip(0, 255) / 255)
    ax.set(title=f"{name}, {psnr(clean, image):.1f} dB", xticks=[], yticks=[])
plt.show()
