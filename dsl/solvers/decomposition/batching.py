"""How many units to hand a solver at once, and how many batches to hand a worker."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from gridlang.compiler.arrays import Mask, Positions
from gridlang.compiler.problem import Problem, Settings
from gridlang.solvers.capabilities import features
from gridlang.solvers.slicing import Part

Item = TypeVar("Item")

# Sizes count columns and rows. Below these, calling a solver costs more than solving.
LP_SIZE = 1500
_INTERIOR_POINT_SIZE = 2000
# Well within the size-limited licence, so that it can solve a long horizon piece by piece.
_GUROBI_SIZE = 600
_DAY = 24
_MARGIN = 2
_MOST_SHARES = 32
_LP_SHARE_SIZE = 200_000
_OTHER_SHARE_SIZE = 5_000
# Even a small search can be long.
_SEARCH_SHARE_SIZE = 100


class Batches:
    """Groups small units. A search is never grouped with another: their trees would multiply."""

    def __init__(
        self, problem: Problem, units: Positions, row_homes: Positions, settings: Settings
    ) -> None:
        count, found = int(units.max()) + 1, features(problem)
        sizes = np.bincount(units[units >= 0], minlength=count)
        sizes += np.bincount(row_homes[row_homes >= 0], minlength=count)
        usual = float(np.median(sizes))
        wanted = _INTERIOR_POINT_SIZE if found else LP_SIZE
        if settings.solver == "gurobi":
            wanted = _GUROBI_SIZE
        self._together = max(int(wanted / usual), 1)
        if self._together > _DAY:
            # Whole days look alike, so that one batch's basis suits the next.
            self._together -= self._together % _DAY
        elif self._together < 4:
            self._together = 1
        self._weights = np.maximum(np.round(sizes / usual), 1)
        searched = units[problem.integer | ("non-convex terms" in found)]
        searched = searched[searched >= 0]
        hard = np.bincount(searched, minlength=count) > 2
        self._weights[hard] = np.maximum(self._weights[hard], self._together)
        self._share_size = _OTHER_SHARE_SIZE if found else _LP_SHARE_SIZE
        if hard.any():
            self._share_size = _SEARCH_SHARE_SIZE

    def arrange(self, groups: Positions, changed: Mask) -> Positions:
        """Each unit's batch; -1 for one whose group has not changed."""
        again = np.zeros(int(groups.max()) + 1, bool)
        again[groups[changed]] = True
        if self._together > 1 and len(again) < len(groups):
            # A change tends to spread to the neighbours: small ones come along, to save a round.
            near = np.convolve(again[groups], np.ones(2 * _MARGIN + 1))[_MARGIN:-_MARGIN] > 0
            again[groups[near]] = True
        weights = np.bincount(groups, self._weights)[again]
        slots = (np.cumsum(weights) - weights) // self._together
        batch = np.full(len(again), -1)
        batch[again] = np.cumsum(np.diff(slots, prepend=slots[0]) > 0)
        return batch[groups]

    def shares(self, parts: list[Part]) -> list[range]:
        """Runs of batches for workers: the same for any number of them, and so the same answer."""
        size = sum(len(part.columns) + len(part.rows) for part in parts)
        count = max(min(size // self._share_size, len(parts), _MOST_SHARES), 1)
        edges = np.linspace(0, len(parts), count + 1).astype(int).tolist()
        return [range(start, stop) for start, stop in pairwise(edges)]


class OnDemand(Sequence[Item]):
    """Items made only when they are read or pickled, so that few are in memory at once."""

    def __init__(self, make: Callable[[int], Item], numbers: range) -> None:
        self._make, self._numbers = make, numbers

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, which: Any) -> Any:
        if isinstance(which, slice):
            return OnDemand(self._make, self._numbers[which])
        return self._make(self._numbers[which])

    def __iter__(self) -> Iterator[Item]:
        return map(self._make, self._numbers)

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)
