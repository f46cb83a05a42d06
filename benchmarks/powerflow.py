"""A batch of AC power flows beside a pandapower loop, on the 118-bus case."""

from __future__ import annotations

import warnings

import harness
import numpy as np

from gridlang.compiler.arrays import Array, Floats, Set
from gridlang.flow.powerflow import powerflow
from gridlang.network.grid import Grid
from gridlang.network.read import read_network


def load_factors(hours: int, buses: int) -> Floats:
    """By bus and hour: a daily and a yearly swing, and a slow one of each bus's own."""
    hour, bus = np.arange(hours), np.arange(buses)[:, None]
    shape = 0.75 + 0.15 * np.sin(2 * np.pi * hour / 24) + 0.1 * np.cos(2 * np.pi * hour / 8760)
    return shape * (1 + 0.05 * np.sin(2 * np.pi * hour / 101 + bus))


def batch(grid: Grid, factors: Floats) -> Floats:
    """Solves, and reads every result, as `runpp` does."""
    hours = Set("Hour", range(factors.shape[1]))
    buses, gens = grid.buses, grid.gens
    flow = powerflow(
        grid,
        {
            "p": Array.dense([gens.set, hours], np.outer(gens.p, factors.mean(axis=0))),
            "p_load": Array.dense([buses.set, hours], buses.p_load[:, None] * factors),
            "q_load": Array.dense([buses.set, hours], buses.q_load[:, None] * factors),
        },
    )
    results = {name: flow.member(name).grid() for name in ("voltage", "p", "q", "flow", "loss")}
    return results["voltage"]


def pandapower_loop(factors: Floats) -> harness.Run:
    """Voltages by bus and hour. Reading the case and a first solve are not timed."""
    import pandapower
    import pandapower.networks

    warnings.simplefilter("ignore", DeprecationWarning)
    net = pandapower.networks.case118()
    pandapower.runpp(net, numba=False)

    def loop() -> Floats:
        voltages = np.empty_like(factors)
        for hour, column in enumerate(factors.T):
            net.load.scaling, net.gen.scaling = column[net.load.bus], column.mean()
            pandapower.runpp(net, numba=False)
            voltages[:, hour] = net.res_bus.vm_pu
        return voltages

    return harness.call(f"pandapower, {factors.shape[1]} hours", loop)


def run(full: bool) -> None:
    grid = read_network("case118", harness.HERE)
    assert isinstance(grid, Grid)
    factors = load_factors(8760, len(grid.buses))
    sample = slice(None, None, 9 if full else 73)
    ours = harness.call("gridlang, 8760 hours", lambda: batch(grid, factors), repeats=3)
    theirs = pandapower_loop(factors[:, sample])
    difference = abs(ours.value[:, sample] - theirs.value).max()
    harness.figure("largest difference in voltage, pu", difference, at_most=1e-6)
    ratio = (theirs.cpu / theirs.value.shape[1]) / (ours.cpu / factors.shape[1])
    harness.figure("times faster an hour, in CPU time", ratio, at_least=100)
