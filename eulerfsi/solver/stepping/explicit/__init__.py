"""The projection scheme."""
