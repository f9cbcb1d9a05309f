"""Compiling kernels with Numba, and caching them.

A kernel is an inner loop that works on arrays and numbers. It stands beside the code that calls it,
and all of them use these words:

A and B are the two sequences or profiles being aligned: A runs down the rows of the dynamic
programming matrix (the "lattice") and B along its columns. A "boundary" is the place between two
columns where a gap can go. A "vector" is a group of numbers that the processor handles in one SIMD
instruction, and a "lane" is one of those numbers. "Plain codes" number the unambiguous letters from
0 and give all others the next number. An "end" index is one past the last, as in a Python slice.
Sequences often lie one after another in `codes`, where sequence k is codes[starts[k] :
starts[k + 1]].
"""
