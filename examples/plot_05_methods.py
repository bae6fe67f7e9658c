"""
Methods side by side
====================

All the denoisers take the same input, and need no arguments.
"""

import matplotlib.pyplot as plt
from skimage.data import astronaut

from sklr import LSFNLTV, MCWNNM, NFRRM, NLTV, DtNFM, FastDtNFM, MWSpNM
from sklr.metrics import psnr
from sklr.noise import add_noise

clean = astronaut()[60:188, 160:288]
noisy = add_noise(clean, 30, random_state=0)

images = {"noisy": noisy}
for Method in FastDtNFM, DtNFM, MCWNNM, MWSpNM, NFRRM, LSFNLTV, NLTV:
    images[Method.__name__] = Method().fit_transform(noisy)

_, axes = plt.subplots(2, 4, figsize=(11, 6), layout="constrained")
for ax, (name, image) in zip(axes.flat, images.items(), strict=True):
    ax.imshow(image.clip(0, 255) / 255)
    ax.set(title=f"{name}, {psnr(clean, image):.1f} dB", xticks=[], yticks=[])
plt.show()
