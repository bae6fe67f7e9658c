"""
Deblurring
==========

``Deblur`` needs only the point spread function. It finds the noise, and does not assume
that the picture wraps around, so there is no ringing at the frame.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import fftconvolve
from skimage.data import astronaut
from skimage.draw import bezier_curve
from skimage.restoration import wiener

from sklr.inverse import Deblur
from sklr.metrics import psnr
from sklr.noise import add_noise

psf = np.zeros((15, 15))
psf[bezier_curve(2, 1, 14, 5, 6, 13, weight=1)] = 1
psf /= psf.sum()
scene = astronaut()[20:240, 120:340]
sharp = scene[7:-7, 7:-7]
shaken = add_noise(fftconvolve(scene, psf[..., None], "valid"), 3, random_state=0)

images = {
    "shaken": shaken,
    "Wiener filter": np.dstack(
        [wiener(x, psf, 0.01, clip=False) for x in np.moveaxis(shaken, 2, 0)]
    ),
    "Deblur": Deblur(psf=psf).fit_transform(shaken),
}
_, panels = plt.subplots(1, 3, figsize=(10, 3.8), layout="constrained")
for panel, (title, image) in zip(panels, images.items(), strict=True):
    panel.imshow(image.clip(0, 255) / 255)
    panel.set(title=f"{title}, {psnr(sharp, image):.1f} dB", xticks=[], yticks=[])
plt.show()
