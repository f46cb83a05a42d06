"""Evaluates a checked program on its data and lowers its models to sparse matrices."""
