"""The forces in and between solids."""
