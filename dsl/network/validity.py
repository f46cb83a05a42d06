"""Values that no network can have, whether they come from a file or from an edit."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridlang.compiler.arrays import Mask, Positions
from gridlang.network.attributes import COSTS
from gridlang.network.elements import Branches, Buses, Elements

_LIMITS = frozenset({"v_max", "p_min", "p_max", "q_min", "q_max", "rating"})


class Fault(NamedTuple):
    row: int
    message: str
    hint: str


def first_fault(elements: Elements, rows: Positions) -> Fault | None:
    for wrong, problem, hint in _rules(elements):
        if wrong[rows].any():
            row = int(rows[wrong[rows]][0])
            kind = "bus " if isinstance(elements, Buses) else ""
            return Fault(row, f"{kind}{elements.set.labels[row]} {problem}", hint)
    return None


def _rules(elements: Elements) -> Iterator[tuple[Mask, str, str]]:
    for name, column in elements.columns().items():
        if column.dtype.kind == "f" and name not in COSTS:
            yield np.isnan(column), f"has no value for {name}", "give it a number"
        if column.dtype.kind == "f" and name not in _LIMITS:
            yield np.isinf(column), f"has an infinite {name}", "give it a finite number"
    if isinstance(elements, Branches):
        yield elements.tap <= 0, "has a tap that is not positive", "a line's tap is 1"
        yield elements.rating < 0, "has a negative rating", "a rating limits both directions"
        yield elements.from_bus == elements.to_bus, "joins a bus to itself", "check its two ends"
