"""
A method of your own
====================

``PatchGrouper`` finds groups of similar patches, gathers them as matrices, and puts
them back. What happens in between is up to you: here, a truncated SVD.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import camera

from sklr import PatchGrouper
from sklr.metrics import psnr
from sklr.noise import add_noise, estimate_sigma

clean = camera()[70:230, 160:320]
noisy = add_noise(clean, 20, random_state=0)

grouper = PatchGrouper(patch_size=7, group_size=50, stride=4)
groups = grouper.fit_transform(noisy)  # (groups, pixels, patches)
means = groups.mean(axis=2, keepdims=True)
U, s, Vt = np.linalg.svd(groups - means, full_matrices=False)
s[s < 1.1 * estimate_sigma(noisy) * np.sqrt(groups.shape[1:]).sum()] = 0
result = grouper.inverse_transform(means + U * s[:, None] @ Vt)

_, axes = plt.subplots(1, 2, figsize=(8, 4.3), layout="constrained")
for ax, name, image in zip(axes, ["noisy", "result"], [noisy, result], strict=True):
    ax.imshow(image, cmap="gray", vmin=0, vmax=255)
    ax.set(title=f"{name}, {psnr(clean, image):.1f} dB", xticks=[], yticks=[])
group = grouper.positions_[len(groups) // 3] + 3
axes[1].scatter(group[:, 1], group[:, 0], s=4, color="yellow", label="one group")
axes[1].legend()
plt.show()
