"""Games: loading, the compiled tree and its kernels, samplers. Nothing here learns."""

from envs.kernel_cache.install import install_with_numba

install_with_numba()
