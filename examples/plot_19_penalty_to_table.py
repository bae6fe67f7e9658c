"""
From a new penalty to a paper's table
=====================================

``AdmmLowRank`` puts a penalty into DtNFM's own loop, so the table compares nothing but
penalties. All methods share one grouper, and each is tuned for each noise level on
another picture than those that it is scored on.
"""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import astronaut, chelsea, coffee
from sklearn.model_selection import GridSearchCV

from sklr import MCWNNM, DtNFM, PatchGrouper
from sklr.lowrank import AdmmLowRank, NuclearNorm, Penalty
from sklr.model_selection import NoiseLevelSearch, compare_denoisers, write_table


@dataclass
class Capped(Penalty):
    """The nuclear norm, but a singular value counts as ``cap`` at most."""

    cap: float = 20.0

    def value(self, s):
        return np.minimum(s, self.cap).sum(axis=-1)

    def prox(self, s, tau):
        shrunk = np.clip(s - tau, 0, self.cap)
        cost = (s - shrunk) ** 2 / 2 + tau * shrunk
        return np.where(cost > tau * self.cap, s, shrunk)

    def cutoff(self, tau):  # optional, but it selects the fast kernels
        return np.minimum(tau, np.sqrt(2 * tau * self.cap))


shared = dict(grouper=PatchGrouper(patch_size=5, group_size=40), n_passes=2)
methods = {
    "Capped": AdmmLowRank(penalty=Capped(), **shared),
    "Nuclear": AdmmLowRank(penalty=NuclearNorm(), **shared),
    "DtNFM": DtNFM(**shared),
    "MCWNNM": MCWNNM(**shared),
}
sigmas, grid = [15, 40], {"lam": np.geomspace(0.3, 2.4, 7)}
tuned = {
    name: NoiseLevelSearch(GridSearchCV(method, grid), sigmas=sigmas).fit(
        astronaut()[80:144, 180:244]
    )
    for name, method in methods.items()
}

images = {"chelsea": chelsea()[80:160, 130:210], "coffee": coffee()[60:140, 200:280]}
rows = compare_denoisers(tuned, images, sigmas=sigmas)
with tempfile.TemporaryDirectory() as folder:
    write_table(rows, table := Path(folder, "table.tex"))
    print(table.read_text())  # the best score of each line is in bold

for sigma in sigmas:
    means = [row.psnr for row in rows if row.image is None and row.noise == sigma]
    plt.plot(list(methods), means, "o", label=f"noise of {sigma}")
plt.ylabel("mean PSNR, dB")
plt.legend()
plt.show()
