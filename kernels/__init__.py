"""Numba kernels of eulerfsi: arrays in, arrays out."""
