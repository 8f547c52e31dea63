"""The generalized-α scheme."""
