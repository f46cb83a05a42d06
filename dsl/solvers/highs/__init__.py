"""HiGHS, the default solver."""

from gridlang.solvers.highs.loaded import AT_LOWER, BASIC, Basis, Highs, solve

__all__ = ["AT_LOWER", "BASIC", "Basis", "Highs", "solve"]
