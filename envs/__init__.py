"""Games: loading, the compiled tree and its kernels, samplers. Nothing here learns."""
