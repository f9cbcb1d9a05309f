"""The hot loops, which Numba compiles: arrays in, arrays out."""
