"""The phase field: the GMV, the mobility and Allen-Cahn."""
