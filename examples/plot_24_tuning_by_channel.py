"""
Tuning for unequal channels
===========================

``lam``, ``alpha`` and ``t`` are tuned for each of the DtNFM paper's two patterns of
noise. A new picture then gets the settings of the pattern that is nearest to its own.
"""

import matplotlib.pyplot as plt
from skimage.data import astronaut, coffee
from sklearn.model_selection import GridSearchCV

from sklr import DtNFM
from sklr.metrics import psnr
from sklr.model_selection import NoiseLevelSearch
from sklr.noise import add_noise

patterns = [(20, 35, 5), (30, 10, 50)]
grid = {"lam": [0.6, 0.8, 1.1], "alpha": [2.0, 5.0], "t": [0, 2]}
search = NoiseLevelSearch(GridSearchCV(DtNFM(), grid), sigmas=patterns)
search.fit(astronaut()[80:144, 180:244])

clean = coffee()[40:168, 180:308]
_, axes = plt.subplots(2, 2, figsize=(7, 7.4), layout="constrained")
for (before, after), pattern in zip(axes, patterns, strict=True):
    noisy = add_noise(clean, pattern, random_state=0)
    result, settings = (
        search.transform(noisy),
        search.best_estimator_.settings_for(noisy),
    )
    chosen = ", ".join(f"{name}={value}" for name, value in settings.items())
    before.imshow(noisy.clip(0, 255) / 255)
    before.set_title(f"noise of {pattern}")
    after.imshow(result.clip(0, 255) / 255)
    after.set_title(f"{chosen}: {psnr(clean, result):.1f} dB")
for ax in axes.flat:
    ax.set_axis_off()
plt.show()
