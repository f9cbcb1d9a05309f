"""How kernels become machine code. Nothing here is about alignment.

`plain` runs a kernel through Numba itself, and is the reference. `loader` is an optional short cut
on Linux that starts faster, because it never imports Numba once a kernel is cached.
"""
