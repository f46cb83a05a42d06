"""Solve a problem by independent blocks, or by periods that are joined only where they must be."""
