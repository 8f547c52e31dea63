"""Thin sheets: beams with points of their own, in a coat that meets the flow as any other body does."""
