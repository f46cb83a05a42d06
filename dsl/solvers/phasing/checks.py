"""Give every column its time, and refuse what windows cannot honour."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from gridlang.compiler.arrays import Mask, Positions, show_label
from gridlang.compiler.problem import Block, Phase, Problem, block_of, describe
from gridlang.grammar.diagnostics import error
from gridlang.solvers.sparsity import couplings, extent, join, patterns


def column_times(problem: Problem, phase: Phase, stretch: Positions) -> Positions:
    """Each column's member of the time set; -1 if nothing ties it to one.

    `stretch` numbers the members that are always solved together. A variable without the time
    set belongs to the latest member that it meets, if all that it meets are in one stretch. So
    does a helper in rolling windows: `abs(p[t + 1] - p[t])` is not known until `t + 1`.
    """
    times = problem.column_positions(phase.time)
    if len(times) and (times < 0).all():
        raise error(
            "unphaseable",
            f"no variable of the model is indexed by {phase.time.name}",
            phase.span,
            "name the model's time set",
        )
    _refuse_long_rows(problem, phase, times)
    free = problem.lower < problem.upper
    helper = np.zeros(len(times), bool) if problem.default is None else np.isnan(problem.default)
    timeless = free & (times < 0)
    moved = timeless | (helper & free & (phase.chosen is None))
    if not moved.any():
        return times
    least, greatest = _meetings(problem, moved, np.where(moved, -1, times))
    linking = np.flatnonzero(timeless & (stretch[least] != stretch[greatest]))
    if len(linking):
        column = int(linking[np.argmin(helper[linking])])
        raise error(
            "unphaseable",
            f"{describe(problem.columns, column)} has no {phase.time.name}, yet links "
            f"{_between(phase, least[column], greatest[column])}, which are solved apart",
            block_of(problem.columns, column).span,
            f"index it by {phase.time.name}, fix it, or solve without phase",
        )
    return np.where(moved, np.maximum(times, greatest), times)


def _meetings(problem: Problem, moved: Mask, times: Positions) -> tuple[Positions, Positions]:
    """The first and last time that each moved column meets, directly or through others such."""
    links: list[csr_array] = [*patterns(problem), *couplings(problem)]
    if problem.lazy is not None:
        links.append(problem.lazy.links())
    tags = np.where(moved, np.cumsum(moved) - 1, -1)
    cluster = np.where(moved, join(int(moved.sum()), links, tags)[tags], -1)
    count = int(cluster.max()) + 2
    least, greatest = np.full(count, times.max()), np.full(count, -1)
    for pattern in links:
        owner, (first, last) = extent(pattern, cluster)[1], extent(pattern, times)
        met = (owner >= 0) & (last >= 0)
        np.minimum.at(least, owner[met], first[met])
        np.maximum.at(greatest, owner[met], last[met])
    return np.minimum(least, greatest)[cluster], greatest[cluster]


def _refuse_long_rows(problem: Problem, phase: Phase, times: Positions) -> None:
    """A constraint of one member may look back as far as it likes; any other must fit a window."""
    horizon = len(phase.time) - 1
    if not horizon or phase.length > horizon:
        return
    longest = horizon if phase.chosen is not None else min(phase.length + phase.overlap, horizon)
    for blocks, least, greatest in _reaches(problem, times):
        long = greatest - least >= longest
        for block in blocks if long.any() else ():
            own = _own_times(block, phase)
            rows = slice(block.start, block.stop)
            bad = np.flatnonzero(long[rows] & ((own < 0) | (greatest[rows] - own >= longest)))
            if len(bad):
                row = block.start + int(bad[0])
                whole = greatest[row] - least[row] == horizon
                raise error(
                    "unphaseable",
                    f"{describe(blocks, row)} spans {_between(phase, least[row], greatest[row])}, "
                    + ("the whole horizon," if whole else "more than a window,")
                    + " so it cannot be phased",
                    block.span,
                    "solve without phase, or state it for shorter stretches",
                )


def _reaches(
    problem: Problem, times: Positions
) -> Iterator[tuple[tuple[Block, ...], Positions, Positions]]:
    others = (problem.cones, problem.semidefinite, problem.nonconvex)
    named = [problem.rows, *(kind.blocks if kind else () for kind in others)]
    for blocks, pattern in zip(named, patterns(problem), strict=True):
        yield blocks, *extent(pattern, times)
    if problem.lazy is not None:
        yield problem.lazy.blocks, *problem.lazy.extent(times)


def _own_times(block: Block, phase: Phase) -> Positions:
    own = np.full(len(block.domain), -1)
    for number, axis in enumerate(block.domain.sets):
        if axis.origin == phase.time.origin:
            own = np.maximum(own, block.domain.axis(number).within(phase.time))
    return own


def _between(phase: Phase, first: int, last: int) -> str:
    labels = phase.time.labels
    return f"{phase.time.name} {show_label(labels[first])} to {show_label(labels[last])}"
