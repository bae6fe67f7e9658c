"""
Tuning with no clean image
==========================

For white noise, SURE estimates the error from the noisy image alone. The clean image
is used here only to draw the true error beside it.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import camera

from sklr import FastDtNFM
from sklr.metrics import sure
from sklr.model_selection import OptunaSearch
from sklr.noise import add_noise

clean = camera()[50:306, 130:386]
noisy = add_noise(clean, 20, random_state=0)

search = OptunaSearch(FastDtNFM(lam=0.8), search_space={"lam": (0.8, 1.6)}, n_trials=12)
print(search.fit(noisy).best_params_)

lams = np.linspace(0.85, 1.6, 10)
methods = [FastDtNFM(lam=lam) for lam in lams]
plt.plot(lams, [sure(method, noisy) for method in methods], "o-", label="SURE")
errors = [np.mean((method.transform(noisy) - clean) ** 2) for method in methods]
plt.plot(lams, errors, "s-", label="true")
plt.axvline(search.best_params_["lam"], color="grey", label="chosen")
plt.gca().set(xlabel="lam", ylabel="mean squared error")
plt.legend()
plt.show()
