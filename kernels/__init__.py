"""Numba kernels of eulerfsi: arrays in, arrays out."""

import os

# An idle OpenMP thread spins for milliseconds by default, which stalls every step when the cores are shared.
os.environ.setdefault("GOMP_SPINCOUNT", "20000")
