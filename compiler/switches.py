"""Columns that a binary switches off. Cuts scaled by that binary make a far tighter relaxation."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from gridlang.compiler.arrays import Floats, Mask, Positions


def switches(
    lower: Floats,
    upper: Floats,
    integer: Mask,
    matrix: csr_array,
    row_lower: Floats,
    row_upper: Floats,
) -> tuple[Positions, Floats]:
    """For each column, a binary whose being 0 pins it (else -1), and the value that it then has."""
    binary = integer & (lower == 0) & (upper == 1)
    rows = np.flatnonzero(np.diff(matrix.indptr) == 2)
    at = matrix.indptr[rows]
    useful = binary[matrix.indices[at]] != binary[matrix.indices[at + 1]]
    rows, at = rows[useful], at[useful]
    own = at + binary[matrix.indices[at]]
    column, flag, weight = matrix.indices[own], matrix.indices[2 * at + 1 - own], matrix.data[own]
    switch = np.full(len(lower), -1)
    switch[column] = flag
    same = (switch[column] == flag) & (weight != 0)
    limits = np.stack([row_lower[rows[same]], row_upper[rows[same]]]) / weight[same]
    lower, upper = lower.copy(), upper.copy()
    np.maximum.at(lower, column[same], limits.min(axis=0))
    np.minimum.at(upper, column[same], limits.max(axis=0))
    return np.where(np.abs(upper - lower) <= 1e-9, switch, -1), np.nan_to_num(lower, neginf=0.0)
