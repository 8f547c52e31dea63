"""The outlines of solids, obstacles and pins."""
