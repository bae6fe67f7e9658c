"""
Before, after and what was removed
==================================

What the napari plugin shows, for a notebook. What was removed should look like pure
noise. If the picture shows in it, lower ``noise_scale``.
"""

import matplotlib.pyplot as plt
from skimage.data import astronaut

from sklr import FastDtNFM
from sklr.noise import add_noise, estimate_noise

noisy = add_noise(astronaut()[40:200, 150:310], 20, random_state=0)
noise = estimate_noise(noisy)  # once, for all the strengths

figure, rows = plt.subplots(2, 3, figsize=(9, 6.5), layout="constrained")
figure.suptitle(str(noise))
for panels, strength in zip(rows, (1, 3), strict=True):
    result = FastDtNFM(sigma=noise, noise_scale=strength).fit_transform(noisy)
    images = {
        "input": noisy,
        f"noise_scale={strength}": result,
        "removed": 128 + 2 * (noisy - result),
    }
    for panel, (title, image) in zip(panels, images.items(), strict=True):
        panel.imshow(image.clip(0, 255) / 255)
        panel.set(title=title, xticks=[], yticks=[])
plt.show()
