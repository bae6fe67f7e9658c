"""
DtNFM's two weight matrices
===========================

The ablation of the DtNFM paper's Table VIII, on a scikit-image sample. ``p=0`` drops
the channel weights C, and ``p=1`` drops the patch weights S. The weights also set the
threshold, so each model gets its best ``lam``.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import astronaut
from sklearn.model_selection import GridSearchCV

from sklr import DtNFM
from sklr.model_selection import NoSplit
from sklr.noise import add_noise

clean = astronaut()[70:166, 175:271]
rows, columns = np.indices(clean.shape[:2]) / 14
hills = (np.sin(rows) * np.cos(columns)) ** 2
noises = {
    "(30, 10, 50) everywhere": np.array([30, 10, 50]),
    "varying, up to (30, 35, 40)": (0.1 + 0.9 * hills[..., None]) * [30, 35, 40],
}
models = {"C and S": None, "without C": 0.0, "without S": 1.0}
grid = {"lam": [0.8, 1.2, 1.8, 2.7]}

_, axes = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
for ax, (name, sigma) in zip(axes, noises.items(), strict=True):
    noisy = add_noise(clean, sigma, random_state=0)
    scores = []
    for p in models.values():
        search = GridSearchCV(DtNFM(sigma=sigma, p=p), grid, cv=NoSplit(), refit=False)
        scores.append(search.fit(noisy, clean).best_score_)
    ax.bar_label(ax.bar(list(models), scores), fmt="%.2f")
    ax.set(title=name, ylabel="PSNR, dB", ylim=(min(scores) - 2, max(scores) + 1))
plt.show()
