"""
A pipeline
==========

Speckle multiplies the signal, so its logarithm is added noise. Denoise between a
logarithm and an exponential, and tune the whole pipeline.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import coins
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from sklr import FastDtNFM
from sklr.metrics import psnr, psnr_scorer
from sklr.model_selection import NoSplit

clean = coins()[:220, :260]
noisy = clean * np.random.default_rng(0).lognormal(0, 0.2, clean.shape)

pipeline = make_pipeline(
    FunctionTransformer(np.log), FastDtNFM(), FunctionTransformer(np.exp)
)
grid = {"fastdtnfm__noise_scale": [0.8, 0.9, 1.0, 1.1]}
search = GridSearchCV(pipeline, grid, scoring=psnr_scorer, cv=NoSplit())
result = search.fit(noisy, clean).transform(noisy)
print(search.best_params_)

_, axes = plt.subplots(1, 2, figsize=(8, 3.7), layout="constrained")
for ax, name, image in zip(axes, ["speckled", "result"], [noisy, result], strict=True):
    ax.imshow(image, cmap="gray", vmin=0, vmax=255)
    ax.set(title=f"{name}, {psnr(clean, image):.1f} dB", xticks=[], yticks=[])
plt.show()
