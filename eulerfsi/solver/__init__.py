"""The numerical method: grid fields, bodies and time steps."""
