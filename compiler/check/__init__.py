"""Checking without data: names, index sets, units, degree and convexity."""
