"""
Convergence
===========

``staged_transform`` gives the result after each pass, and ``admm_trace`` follows the
solver within the first of them.
"""

import matplotlib.pyplot as plt
from skimage.data import astronaut

from sklr import MCWNNM, NNFNM, DtNFM
from sklr.lowrank import admm_trace
from sklr.metrics import psnr
from sklr.noise import add_noise

clean, sigma = astronaut()[70:166, 170:266], [30, 10, 50]
noisy = add_noise(clean, sigma, random_state=0)

_, (passes, objective, residuals) = plt.subplots(
    1, 3, figsize=(12, 3.6), layout="constrained"
)
for Method in DtNFM, NNFNM, MCWNNM:
    stages = Method(sigma=sigma, n_passes=6).staged_transform(noisy)
    scores = [psnr(clean, stage) for stage in stages]
    passes.plot(range(1, 7), scores, "o-", label=Method.__name__)
passes.set(xlabel="pass", ylabel="PSNR, dB")
passes.legend()

trace, iterations = admm_trace(DtNFM(sigma=sigma, n_iter=40), noisy), range(1, 41)
objective.plot(iterations, trace.objective)
objective.set(xlabel="ADMM iteration", ylabel="objective of DtNFM")
residuals.semilogy(iterations, trace.residual, label="|X - Z|")
faster = admm_trace(DtNFM(sigma=sigma, n_iter=40, mu=1.2), noisy)
residuals.semilogy(iterations, faster.residual, "--", label="|X - Z| with mu=1.2")
residuals.semilogy(iterations, trace.x_step, label="step in X")
residuals.semilogy(iterations, trace.z_step, label="step in Z")
residuals.set(xlabel="ADMM iteration", ylabel="mean over the groups")
residuals.legend()
plt.show()
