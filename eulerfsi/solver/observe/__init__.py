"""Fields, forces and other series, read from a state without changing it."""
