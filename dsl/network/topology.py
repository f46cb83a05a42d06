"""Islands, bridges and the orientation of a radial network. Everything here is a position."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from gridlang.compiler.arrays import Mask, Positions


def islands(size: int, starts: Positions, ends: Positions) -> Positions:
    """Each bus's island, numbered from 0 in the order of their first buses.

    Every network needs this, and importing SciPy's graphs takes longer than reading most.
    """
    first = np.arange(size)
    while ((one := first[starts]) != (other := first[ends])).any():
        np.minimum.at(first, np.maximum(one, other), np.minimum(one, other))
        while (first != (further := first[first])).any():
            first = further
    return np.unique(first, return_inverse=True)[1]


class Forest:
    """A breadth-first tree over each island, grown from its root."""

    def __init__(self, size: int, starts: Positions, ends: Positions, roots: Positions) -> None:
        from scipy.sparse.csgraph import breadth_first_order

        self.starts, self.ends = starts, ends
        above_all = np.full(len(roots), size)
        edges = np.r_[starts, above_all], np.r_[ends, roots]
        joined = csr_array((np.ones(len(edges[0])), edges), shape=(size + 1, size + 1))
        order, self.parent = breadth_first_order(joined, size, directed=False)
        self.visit = np.argsort(order)
        self.points_down = self.parent[ends] == starts
        child = np.where(self.points_down, ends, starts)
        in_tree = np.flatnonzero(self.points_down | (self.parent[starts] == ends))[::-1]
        self.feeder = np.full(size, -1)
        self.feeder[child[in_tree]] = in_tree
        self.chords = np.setdiff1d(np.arange(len(starts)), self.feeder)

    def loop(self, chord: int) -> list[int]:
        """The branches of the loop that a branch outside the tree closes."""
        one, other = self.starts[chord], self.ends[chord]
        branches = [chord]
        while one != other:
            if self.visit[one] < self.visit[other]:
                one, other = other, one
            branches.append(int(self.feeder[one]))
            one = self.parent[one]
        return branches

    def bridges(self) -> Mask:
        """The branches that lie on no loop."""
        alone = np.ones(len(self.starts), bool)
        alone[self.chords] = False
        one, other = self.starts[self.chords], self.ends[self.chords]
        while (apart := one != other).any():
            one, other = one[apart], other[apart]
            deeper = np.where(self.visit[one] > self.visit[other], one, other)
            alone[self.feeder[deeper]] = False
            one, other = self.parent[deeper], one + other - deeper
        return alone
