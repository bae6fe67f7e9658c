"""The contract of every denoiser, and the two runners that carry it out."""
