"""Columns, rows, cones and objectives, joined into a `Problem`."""
