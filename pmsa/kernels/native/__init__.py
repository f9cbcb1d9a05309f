"""How kernels become machine code. Nothing here is about alignment.

Importing Numba takes longer than aligning a small family, so it is imported only to compile. Each
kernel is then kept as object code behind a plain C function, which llvmlite alone can load.
"""
