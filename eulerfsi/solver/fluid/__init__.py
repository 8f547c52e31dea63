"""The momentum equation, the sides of the domain, and the projection."""
