"""Where bodies lie on the grid: windows and signed distances."""
