"""
A pipeline
==========

A denoiser keeps hot pixels and stripes, as they look like detail. Two steps remove them
first, and a search tunes the whole pipeline.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import coins
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from sklr import FastDtNFM
from sklr.metrics import psnr, psnr_scorer
from sklr.model_selection import NoSplit
from sklr.preprocessing import HotPixelFilter, StripeFilter

clean, random = coins()[:220, :260], np.random.default_rng(0)
noisy = random.normal(clean, 10) + random.normal(0, 6, 260)
noisy[random.random(clean.shape) < 0.003] = 255

pipeline = make_pipeline(HotPixelFilter(), StripeFilter(), FastDtNFM())
grid = {"hotpixelfilter__threshold": [2, 3, 5]}
search = GridSearchCV(pipeline, grid, scoring=psnr_scorer, cv=NoSplit())
images = {
    "noisy": noisy,
    "FastDtNFM alone": FastDtNFM().fit_transform(noisy),
    "the pipeline": search.fit(noisy, clean).transform(noisy),
}

_, axes = plt.subplots(1, 3, figsize=(11, 3.5), layout="constrained")
for ax, (name, image) in zip(axes, images.items(), strict=True):
    ax.imshow(image, cmap="gray", vmin=0, vmax=255)
    ax.set(title=f"{name}, {psnr(clean, image):.1f} dB", xticks=[], yticks=[])
plt.show()
