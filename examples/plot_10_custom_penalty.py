"""
A penalty of your own
=====================

A penalty is a value and a prox on singular values, in plain NumPy. This one counts
the rank, so its prox is hard thresholding.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import astronaut

from sklr.lowrank import TNF, LowRankDenoiser, NuclearNorm, Penalty
from sklr.noise import add_noise


class Rank(Penalty):
    def value(self, s):
        return np.count_nonzero(s, axis=-1)

    def prox(self, s, tau):
        return s * (s > self.cutoff(tau))

    def cutoff(self, tau):  # optional, but it selects the fast kernels
        return np.sqrt(2 * tau)


clean = astronaut()[60:188, 160:288]
noisy = add_noise(clean, 25, random_state=0)

# The cutoffs of the two norms are tau itself, so they need a smaller lam than Rank.
trials = {
    "rank": (Rank(), np.geomspace(4, 24, 9)),
    "nuclear norm": (NuclearNorm(), np.geomspace(0.5, 2, 9)),
    "tNF": (TNF(alpha=4), np.geomspace(0.7, 2, 9)),
}
for name, (penalty, lams) in trials.items():
    methods = [LowRankDenoiser(penalty=penalty, lam=lam) for lam in lams]
    plt.semilogx(lams, [m.score(noisy, clean) for m in methods], "o-", label=name)
plt.gca().set(xlabel="lam", ylabel="PSNR, dB")
plt.legend()
plt.show()
