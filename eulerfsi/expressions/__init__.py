"""Quantities that users give as expressions or functions of x, y and t."""
