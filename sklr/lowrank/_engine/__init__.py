"""What the low-rank methods share: the pass loop, ADMM and the SVD wrapper."""
