"""The time schemes, and the choice of step."""
