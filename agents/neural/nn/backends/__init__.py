"""The default network's passes as compiled kernels."""
