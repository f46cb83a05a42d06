"""Branch and bound on Clarabel: the method for semidefinite problems, and the last resort."""

from __future__ import annotations

import heapq
import math
from dataclasses import dataclass, field, replace

import numpy as np

from gridlang.compiler.arrays import Floats
from gridlang.solvers.conic.clarabel import Outcome
from gridlang.solvers.conic.search import Search

_WHOLE = 1e-4


@dataclass(frozen=True, order=True)
class _Node:
    """Limits on the integers, and the least value that can lie within them."""

    bound: float
    lower: Floats = field(compare=False)
    upper: Floats = field(compare=False)


def branch_and_bound(search: Search, root: Outcome) -> None:
    """Depth first until there is a plan, then best first."""
    problem, integers = search.problem, search.integers
    top = _Node(search.bound, problem.lower[integers], problem.upper[integers])
    waiting, closed = [top], math.inf
    while waiting and not search.over:
        node = waiting.pop() if search.x is None else heapq.heappop(waiting)
        children: list[_Node] = []
        if not search.settles(node.bound):
            node, children = _explore(search, node, root if node is top else _relax(search, node))
        if not children:
            # A leaf that could not be solved keeps its parent's bound, and so stays in the gap.
            closed = min(closed, node.bound)
        waiting += children
        if search.x is not None:
            heapq.heapify(waiting)
        search.prove(min(closed, min(waiting).bound if waiting else math.inf))


def _relax(search: Search, node: _Node) -> Outcome:
    lower, upper = search.problem.lower.copy(), search.problem.upper.copy()
    lower[search.integers], upper[search.integers] = node.lower, node.upper
    return search.relax(replace(search.problem, lower=lower, upper=upper))


def _explore(search: Search, node: _Node, found: Outcome) -> tuple[_Node, list[_Node]]:
    """The node with its own bound, and its children with the more promising one last."""
    node = replace(node, bound=max(node.bound, search.floor(found)))
    undecided = node.lower < node.upper
    if found.x is None:
        finite = undecided & np.isfinite(node.upper - node.lower)
        if found.status == "infeasible" or not finite.any():
            return node, []
        at = int(finite.argmax())
        return node, _split(node, at, (node.lower[at] + node.upper[at]) / 2)
    if not undecided.any():
        search.offer(found.x)
        return node, []
    values = found.x[search.integers]
    whole = np.round(values) + 0.0
    distance = np.where(undecided, np.abs(values - whole), -1.0)
    if distance.max() <= _WHOLE and (plan := _relax(search, _Node(0, whole, whole)).x) is not None:
        search.offer(plan)
    at = int(distance.argmax())
    return node, [] if search.settles(node.bound) else _split(node, at, values[at])


def _split(node: _Node, at: int, value: float) -> list[_Node]:
    upper, lower = node.upper.copy(), node.lower.copy()
    upper[at] = min(math.floor(value), node.upper[at] - 1)
    lower[at] = upper[at] + 1
    down, up = replace(node, upper=upper), replace(node, lower=lower)
    return [down, up] if value - upper[at] > 0.5 else [up, down]
