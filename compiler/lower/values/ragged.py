"""Vectorised bookkeeping for rows that each own a varying number of entries."""

from __future__ import annotations

import numpy as np

from gridlang.compiler.arrays import Positions


def starts_of(owners: Positions, size: int) -> Positions:
    """Where each owner's entries begin, and the last one's end, once sorted by owner."""
    return np.concatenate(([0], np.cumsum(np.bincount(owners, minlength=size))))


def runs(firsts: Positions, counts: Positions) -> tuple[Positions, Positions]:
    """`counts[k]` consecutive numbers from `firsts[k]`: each one's `k`, and the numbers."""
    if (counts == 1).all():
        return np.arange(len(counts)), firsts.astype(np.int64)
    owners = np.repeat(np.arange(len(counts)), counts)
    entries = (firsts - (np.cumsum(counts) - counts))[owners]
    entries += np.arange(len(owners))
    return owners, entries


def entries_of(starts: Positions, rows: Positions) -> tuple[Positions, Positions]:
    """The entries of the given rows: each one's place in `rows`, and its own number."""
    firsts = starts[rows]
    return runs(firsts, starts[rows + 1] - firsts)


def matches(owners: Positions, size: int, rows: Positions) -> tuple[Positions, Positions]:
    """`entries_of` for entries in any order, given the owner of each."""
    places, entries = entries_of(starts_of(owners, size), rows)
    return places, np.argsort(owners, kind="stable")[entries]


def distinct(keys: Positions, bound: int) -> tuple[Positions, Positions]:
    """A row for each distinct key below `bound`, keys ascending; and which each row repeats."""
    if bound > 8 * len(keys) + 1024:
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        return first, which
    seen_at = np.full(bound, -1)
    seen_at[keys] = np.arange(len(keys))
    seen = seen_at >= 0
    return seen_at[seen], (np.cumsum(seen) - 1)[keys]
