"""
DtNFM over lam and t
====================

The surface of the DtNFM paper's Fig. 14, on a scikit-image sample. A small ``lam``
leaves noise. A large one blurs, and keeping ``t`` components whole limits the damage.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import astronaut
from sklearn.model_selection import GridSearchCV

from sklr import DtNFM
from sklr.metrics import psnr_scorer, ssim_scorer
from sklr.model_selection import NoSplit
from sklr.noise import add_noise

clean, sigma = astronaut()[80:152, 180:252], (30, 10, 50)
noisy = add_noise(clean, sigma, random_state=0)

grid = {"lam": [0.4, 0.6, 0.8, 1.2, 2.4, 4.8], "t": [0, 2, 4, 8]}
scoring = {"PSNR": psnr_scorer, "SSIM": ssim_scorer}
search = GridSearchCV(
    DtNFM(sigma=sigma), grid, scoring=scoring, cv=NoSplit(), refit=False
).fit(noisy, clean)

x, y = np.meshgrid(np.log2(grid["lam"]), grid["t"], indexing="ij")
_, axes = plt.subplots(1, 2, figsize=(10, 4.5), subplot_kw={"projection": "3d"})
for ax, name in zip(axes, scoring, strict=True):
    scores = search.cv_results_[f"mean_test_{name}"].reshape(x.shape)
    ax.plot_surface(x, y, scores, cmap="viridis", edgecolor="black", linewidth=0.3)
    ax.set(xlabel="lam", ylabel="t", title=name, yticks=grid["t"])
    ax.set_xticks(x[:, 0], grid["lam"])
plt.show()
