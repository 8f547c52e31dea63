"""Quantities that users give as expressions or functions of x, y, z and t."""
