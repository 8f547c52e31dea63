"""Outlines from files and from distance functions."""
