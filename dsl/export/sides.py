"""Rows with two limits, for formats whose rows have one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gridlang.compiler.arrays import Floats, Mask


@dataclass(frozen=True)
class Side:
    """The `kept` rows, each compared with its `limit`: `sign` is -1 for >=, 0 for =, 1 for <=."""

    suffix: str
    kept: Mask
    sign: np.ndarray
    limit: Floats


SIGNS = np.array(["=", "<=", ">="])


def sides(lower: Floats, upper: Floats) -> list[Side]:
    """One side if no row has two different limits, else `.lower` and `.upper`."""
    has_lower, has_upper = lower > -np.inf, upper < np.inf
    if (has_lower & has_upper & (lower != upper)).any():
        ones = np.ones(len(lower), np.int8)
        return [Side(".lower", has_lower, -ones, lower), Side(".upper", has_upper, ones, upper)]
    sign = has_upper.astype(np.int8) - has_lower
    return [Side("", has_lower | has_upper, sign, np.where(has_lower, lower, upper))]
