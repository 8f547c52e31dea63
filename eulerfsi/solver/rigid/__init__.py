"""Rigid obstacles."""
