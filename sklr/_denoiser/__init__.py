"""The contract of every denoiser."""
