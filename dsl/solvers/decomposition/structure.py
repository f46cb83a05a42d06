"""Find the units into which a problem falls: independent blocks, or the members of a time set."""

from __future__ import annotations

import numpy as np

from gridlang.compiler.arrays import Mask, Positions, Set
from gridlang.compiler.problem import Problem
from gridlang.solvers.sparsity import components, extent, join

_FEWEST_MEMBERS = 4
# Rows that reach further than this are not a matter of neighbours, and few may do so.
_NEAR = 24
_FAR_SHARE = 0.05


def blocks(problem: Problem) -> Positions:
    """Each column's independent block, -1 for a fixed column."""
    labels = components(problem)
    count = int(labels.max(initial=-1)) + 1
    if count > 1 and problem.lazy is not None:
        return np.where(labels < 0, -1, join(count, [problem.lazy.links()], labels)[labels])
    return labels


def periods(problem: Problem) -> Positions | None:
    """Each column's place in the set that looks like time, or None if no set does.

    Such a set indexes every variable, and the rows that link its members link near ones. Sets that
    no row crosses, such as scenarios, multiply the periods.
    """
    free = problem.lower < problem.upper
    apart, linked = np.zeros(len(free), np.int64), None
    for candidate in _candidates(problem, free):
        tags = np.where(free, problem.column_positions(candidate), -1)
        if (tags[free] < 0).any():
            continue
        reach = _reaches(*extent(problem.matrix, tags))
        if len(reach) and linked is not None:
            continue
        if problem.lazy is not None:
            reach = np.append(reach, _reaches(*problem.lazy.extent(tags)))
        if not len(reach):
            apart = apart * len(candidate) + tags
        elif linked is None and _is_local(reach, len(candidate)):
            linked = tags
    if linked is not None:
        apart = apart * (linked.max() + 1) + linked
    return numbered(apart, free) if apart[free].any() else None


def numbered(tags: Positions, free: Mask) -> Positions:
    """The tags of the free columns, in the same order but from 0 and with no gaps."""
    used = np.bincount(tags[free]) > 0
    return np.where(free, (np.cumsum(used) - 1)[np.where(free, tags, 0)], -1)


def _candidates(problem: Problem, free: Mask) -> list[Set]:
    """The sets that index every free column, largest first."""
    found: dict[str, Set] | None = None
    for block in problem.columns:
        if free[block.start : block.stop].any():
            own = {axis.origin: axis for axis in block.domain.sets}
            found = own if found is None else found
            found = {name: max(found[name], own[name], key=len) for name in found if name in own}
    return sorted((found or {}).values(), key=len, reverse=True)


def _reaches(least: Positions, greatest: Positions) -> Positions:
    """How far apart the members are that each linking row links."""
    linking = np.flatnonzero(greatest > least)
    return greatest[linking] - least[linking]


def _is_local(reach: Positions, size: int) -> bool:
    far = reach > min(_NEAR, size // _FEWEST_MEMBERS)
    return size >= _FEWEST_MEMBERS and far.mean() <= _FAR_SHARE
