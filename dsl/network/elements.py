"""Buses, generators and branches as columns, one row for each member of their set."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from gridlang.compiler.arrays import Floats, Mask, Positions, Set

Complexes = NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class Elements:
    set: Set

    def __len__(self) -> int:
        return len(self.set)

    def columns(self) -> dict[str, np.ndarray]:
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name != "set"}

    def select(self, keep: Mask) -> Self:
        columns = {name: column[keep] for name, column in self.columns().items()}
        return replace(self, set=self.set.subset(np.flatnonzero(keep)), **columns)


@dataclass(frozen=True, eq=False)
class Buses(Elements):
    """Loads and shunts are in MW and Mvar consumed, shunts at 1 pu.

    `voltage` and `angle` (rad) are the file's: a starting guess, and a slack bus's fixed angle.
    `p_idle` is what branches that are open at their far end lose at 1 pu. An AC power flow adds
    it to `p_shunt`; the DC model, which has no branch losses, leaves it out.
    """

    p_load: Floats
    q_load: Floats
    p_shunt: Floats
    q_shunt: Floats
    p_idle: Floats
    v_min: Floats
    v_max: Floats
    kv: Floats
    voltage: Floats
    angle: Floats


@dataclass(frozen=True, eq=False)
class Gens(Elements):
    """A unit that does not hold its voltage injects `q`.

    The unit with the highest `slack_rank` in an island is its slack; 0 is a unit that nobody
    marked. Cost coefficients are NaN where the cost is not a quadratic or is not given.
    `curve` holds objects: None, or the (output, cost) rows of a piecewise-linear cost.
    """

    bus: Positions
    p: Floats
    q: Floats
    voltage: Floats
    p_min: Floats
    p_max: Floats
    q_min: Floats
    q_max: Floats
    cost2: Floats
    cost1: Floats
    cost0: Floats
    curve: NDArray[np.object_]
    holds_voltage: Mask
    slack_rank: Positions

    @property
    def has_curve(self) -> Mask:
        return np.array([curve is not None for curve in self.curve], bool)


@dataclass(frozen=True, eq=False)
class Branches(Elements):
    """Pi sections behind an ideal transformer at the from-end, per unit on the grid's base.

    `g + jb` is the whole shunt admittance. Each end has half, and `skew` is then moved from the
    from-end to the to-end. Where `t_model` is set, these are the pi equivalent of a T section.
    """

    from_bus: Positions
    to_bus: Positions
    r: Floats
    x: Floats
    g: Floats
    b: Floats
    skew: Complexes
    tap: Floats
    shift: Floats
    rating: Floats
    t_model: Mask

    def end_shunts(self) -> tuple[Complexes, Complexes]:
        half = (self.g + 1j * self.b) / 2
        return half - self.skew, half + self.skew

    def admittances(self) -> tuple[Complexes, Complexes, Complexes, Complexes]:
        """`yff, yft, ytf, ytt`: the current into the from-end is `yff * vf + yft * vt`."""
        series = 1 / (self.r + 1j * self.x)
        at_from, at_to = self.end_shunts()
        ratio = self.tap * np.exp(1j * self.shift)
        own_from = (series + at_from) / self.tap**2
        return own_from, -series / ratio.conj(), -series / ratio, series + at_to
