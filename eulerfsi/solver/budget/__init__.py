"""The energy budget: what puts energy in, what takes it out, and what is left unexplained."""
