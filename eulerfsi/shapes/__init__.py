"""The shapes of solids, obstacles and pins."""
