"""
Optuna
======

Start from a poor ``lam``, tune on a clean picture with added noise, and check the
result on another picture.
"""

import matplotlib.pyplot as plt
from skimage.data import astronaut, coffee

from sklr import FastDtNFM
from sklr.model_selection import OptunaSearch
from sklr.noise import add_noise

poor = FastDtNFM(lam=0.7)
search = OptunaSearch(poor, add_sigma=25, n_trials=20, crop_size=96, n_crops=4)
print(search.fit(astronaut()).best_params_)

clean = coffee()[40:296, 170:426]
noisy = add_noise(clean, 25, random_state=1)
print(f"{poor.score(noisy, clean):.2f} dB -> {search.score(noisy, clean):.2f} dB")

done = [trial for trial in search.study_.trials if trial.state.name == "COMPLETE"]
plt.scatter([trial.params["lam"] for trial in done], [trial.value for trial in done])
plt.gca().set(xlabel="lam", ylabel="PSNR on the crops, dB", title="Unpruned trials")
plt.show()
