"""The simulator and the fit that make the weights. Denoising never uses them."""
