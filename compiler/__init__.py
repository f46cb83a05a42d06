"""Checks a syntax tree, then lowers it to matrices. Knows nothing of grids or files."""
