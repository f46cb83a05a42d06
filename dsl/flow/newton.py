"""Solving the power-flow equations: Newton's method for one point, a shared Jacobian for many."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import SuperLU
from threadpoolctl import threadpool_limits

from gridlang.compiler.arrays import Floats, Mask, Positions
from gridlang.flow.angles import AngleModel
from gridlang.flow.equations import Equations, Targets, factorise
from gridlang.runtime.workers import spread

_TOLERANCE = 1e-9
_NEWTON_STEPS = 30
_SHARED_STEPS = 40
_SHORTEST_STEP = 1 / 32
# Points that share a Jacobian: few enough to be alike and to stay in the processor's cache.
_GROUP = 256
_FEWEST_TO_SHARE = 4
# Below this many unknowns, a dense inverse beats sparse solves for a group.
_DENSE = 900


class Solved(NamedTuple):
    """A point that did not converge keeps the state that came closest."""

    state: Floats
    converged: Mask


def solve(equations: Equations, targets: Targets) -> Solved:
    """Points are grouped by load, and the groups do not depend on the number of workers."""
    order = np.lexsort((np.minimum(targets.p, 0).sum(axis=0), _kinds(equations, targets)))
    groups = [order[start : start + _GROUP] for start in range(0, len(order), _GROUP)]
    work = partial(_solve_group, equations)
    parts = [targets[group] for group in groups]
    if len(parts) < 2:
        return _gathered(equations, groups, map(work, parts))
    # Threads gain little on products this small, and spin for seconds on a busy machine.
    with threadpool_limits(1, "blas"):
        return _gathered(equations, groups, spread(work, parts, "power flows"))


def _kinds(equations: Equations, targets: Targets) -> Positions:
    """Points of one kind hold the same buses, and so can share a Jacobian."""
    released = equations.released(targets)
    if not released.any():
        return np.zeros(len(targets), np.int64)
    return np.unique(released, axis=1, return_inverse=True)[1].ravel()


def _gathered(equations: Equations, groups: list[Positions], outcomes: Iterable[Solved]) -> Solved:
    count = sum(map(len, groups))
    solved = Solved(np.empty((equations.size, count)), np.empty(count, bool))
    for group, outcome in zip(groups, outcomes, strict=True):
        solved.state[:, group], solved.converged[group] = outcome
    return solved


def _solve_group(equations: Equations, targets: Targets) -> Solved:
    solver, kinds = _Solver(equations), _kinds(equations, targets)
    alike = [np.flatnonzero(kinds == kind) for kind in np.unique(kinds)]
    with np.errstate(all="ignore"):
        return _gathered(equations, alike, (solver.many(targets[points]) for points in alike))


class _Solver:
    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        # Rounding sets a floor under the mismatch at buses with very short branches.
        floor = 1e-14 * abs(equations.admittance).sum(axis=1)
        self.tolerance = np.tile(np.maximum(_TOLERANCE, floor), 2)[:, None]

    def many(self, targets: Targets) -> Solved:
        """Iterate with the Jacobian of the mean; split up the points that this leaves over."""
        if len(targets) < _FEWEST_TO_SHARE:
            each = [self.one(targets[[point]]) for point in range(len(targets))]
            return Solved(*map(np.hstack, zip(*each, strict=True)))
        solved = self._around_mean(targets)
        for half in np.array_split(np.flatnonzero(~solved.converged), 2):
            if len(half):
                solved.state[:, half], solved.converged[half] = self.many(targets[half])
        return solved

    def one(self, targets: Targets) -> Solved:
        first = self._newton(self._flat_start(targets), targets)
        if first.converged[0]:
            return first
        second = self._newton(self._stored_start(targets), targets)
        return second if second.converged[0] else first

    def _around_mean(self, targets: Targets) -> Solved:
        equations, mean = self.equations, targets.mean()
        centre = self.one(mean)
        state = equations.pin(np.repeat(centre.state, len(targets), axis=1), targets)
        solved = Solved(state.copy(), np.zeros(len(targets), bool))
        factors = self._factorise(centre.state, mean) if centre.converged[0] else None
        if factors is None:
            return solved
        step = self._stepper(factors, len(targets))
        points, before = np.arange(len(targets)), np.full(len(targets), np.inf)
        for number in range(_SHARED_STEPS):
            mismatch = equations.mismatch(state, targets)
            size = self._size(mismatch)
            done = size <= 1
            going = ~done & ((size < before) | (number < 3))
            if not going.all():
                solved.state[:, points[done]] = state[:, done]
                solved.converged[points[done]] = self._upright(state[:, done])
                if not going.any():
                    break
                state, mismatch = state.compress(going, 1), mismatch.compress(going, 1)
                points, targets = points[going], targets[going]
            before = size[going]
            state -= step(mismatch)
            equations.pin(state, targets)
        return solved

    def _newton(self, state: Floats, targets: Targets) -> Solved:
        """Steps are shortened until they reduce the mismatch, so a failure shows where it lies."""
        equations = self.equations
        mismatch = equations.mismatch(state, targets)
        for _ in range(_NEWTON_STEPS):
            if self._size(mismatch)[0] <= 1:
                return Solved(state, self._upright(state))
            factors = self._factorise(state, targets)
            if factors is None:
                break
            step, length = self._stepper(factors, 1)(mismatch), 1.0
            while length >= _SHORTEST_STEP:
                trial = equations.pin(state - length * step, targets)
                left = equations.mismatch(trial, targets)
                if np.linalg.norm(left) < np.linalg.norm(mismatch):
                    break
                length /= 2
            else:
                break
            state, mismatch = trial, left
        return Solved(state, np.zeros(1, bool))

    def _size(self, mismatch: Floats) -> Floats:
        """Each point's worst mismatch, in tolerances."""
        return (abs(mismatch) / self.tolerance).max(axis=0, initial=0)

    def _upright(self, state: Floats) -> Mask:
        """The polar equations also have roots with negative magnitudes."""
        return state[self.equations.magnitudes].min(axis=0, initial=0) >= 0

    def _factorise(self, state: Floats, targets: Targets) -> SuperLU | None:
        equations = self.equations
        magnitude, angle = state[equations.magnitudes, 0], state[equations.angles, 0]
        released = equations.released(targets)[:, 0]
        return factorise(equations.jacobian(magnitude, angle, targets.share[:, 0], released))

    def _stepper(self, factors: SuperLU, points: int) -> Callable[[Floats], Floats]:
        size, balances = self.equations.size, 2 * self.equations.buses
        if size > _DENSE or points < size / 8:
            return lambda mismatch: factors.solve(np.pad(mismatch, ((0, size - balances), (0, 0))))
        # Single precision is enough: the next step corrects this one's rounding.
        inverse = factors.solve(np.eye(size, balances)).astype(np.float32)
        inverse[abs(inverse) < 1e-15] = 0
        return lambda mismatch: inverse @ mismatch.astype(np.float32)

    def _flat_start(self, targets: Targets) -> Floats:
        """Magnitudes at the mean set point, and angles from a DC flow, which knows the shifts."""
        equations, grid = self.equations, self.equations.grid
        branches = grid.branches
        state = np.zeros((equations.size, 1))
        held = targets.voltage[targets.voltage > 0]
        state[equations.magnitudes] = held.mean() if len(held) else 1
        strength = np.copysign(1 / np.hypot(branches.r, branches.x), branches.x)
        # A surplus is mostly the losses, which are spread about and do not flow to the slack.
        surplus = np.bincount(grid.island, targets.p[:, 0])[grid.island]
        spread_out = np.maximum(surplus, 0) / np.bincount(grid.island)[grid.island]
        injection = targets.p[:, 0] - spread_out - targets.share[:, 0] * np.minimum(surplus, 0)
        model = AngleModel(grid, strength, grid.slack_bus)
        if model.solvable:
            state[equations.angles, 0] = model.angles_with_shifts(injection[:, None])[:, 0]
        return self._balanced(state, targets)

    def _stored_start(self, targets: Targets) -> Floats:
        equations, buses = self.equations, self.equations.grid.buses
        state = np.zeros((equations.size, 1))
        state[equations.magnitudes, 0], state[equations.angles, 0] = buses.voltage, buses.angle
        return self._balanced(state, targets)

    def _balanced(self, state: Floats, targets: Targets) -> Floats:
        equations = self.equations
        mismatch = equations.mismatch(equations.pin(state, targets), targets)
        state[equations.supplies] = mismatch[equations.buses + equations.held]
        return equations.pin(state, targets)
