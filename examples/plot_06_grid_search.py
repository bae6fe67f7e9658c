"""
GridSearchCV
============

Search a grid on a list of images of different sizes. Nothing is trained, so
``NoSplit`` scores each candidate on all of them.
"""

import matplotlib.pyplot as plt
from skimage.data import astronaut, camera
from sklearn.model_selection import GridSearchCV

from sklr import FastDtNFM
from sklr.metrics import psnr_scorer
from sklr.model_selection import NoSplit
from sklr.noise import add_noise

clean = [astronaut()[60:188, 160:288], camera()[80:240, 180:320]]
noisy = add_noise(clean, 25, random_state=0)

grid = {"alpha": [1.0, 6.0], "lam": [0.8, 0.9, 1.0, 1.1, 1.3, 1.6]}
search = GridSearchCV(FastDtNFM(), grid, scoring=psnr_scorer, cv=NoSplit())
print(search.fit(noisy, clean).best_params_)

scores = search.cv_results_["mean_test_score"].reshape(len(grid["alpha"]), -1)
for alpha, row in zip(grid["alpha"], scores, strict=True):
    plt.plot(grid["lam"], row, "o-", label=f"alpha={alpha:g}")
plt.gca().set(xlabel="lam", ylabel="PSNR, dB")
plt.legend()
plt.show()
