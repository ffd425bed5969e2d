"""Games: loading, the compiled tree and its kernels, samplers. Nothing here learns."""

from envs.kernel_cache import allow_uncached_kernels

allow_uncached_kernels()
