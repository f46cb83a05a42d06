"""A rule for each kind of expression and each built-in function."""
