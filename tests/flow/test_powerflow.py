import pickle

import numpy as np
import pandapower as pp
import pandapower.networks as cases
import pytest

from gridlang.compiler.arrays import Array, Set
from gridlang.flow.powerflow import powerflow
from gridlang.grammar.diagnostics import GridError, UnsolvedError
from gridlang.runtime.workers import employing
from support import shared


def read(flow, name):
    return flow.member(name).grid()


def scaled_loads(grid, factors):
    hours = Set("Hour", range(len(factors)))
    sets = (grid.buses.set, hours)
    return {
        "p_load": Array.dense(sets, np.outer(grid.buses.p_load, factors)),
        "q_load": Array.dense(sets, np.outer(grid.buses.q_load, factors)),
    }


def unit_results(net, column):
    return np.sort(np.r_[net.res_gen[column], net.res_ext_grid[column]])


def bus_errors(grid, flow):
    """Kirchhoff's law at each bus, from the reported values alone."""
    branches, buses = grid.branches, grid.buses
    left = np.bincount(grid.gens.bus, read(flow, "p"), len(buses))
    left -= buses.p_load + buses.p_shunt * read(flow, "voltage") ** 2
    left -= np.bincount(branches.from_bus, read(flow, "flow"), len(buses))
    return left - np.bincount(branches.to_bus, read(flow, "loss") - read(flow, "flow"), len(buses))


@pytest.mark.parametrize("case", ["case30", "case118", "case300", "case1354pegase"])
def test_agrees_with_pandapower(grid_of, case):
    net = getattr(cases, case)()
    flow = powerflow(grid_of(net), {})
    pp.runpp(net, numba=False)
    assert read(flow, "voltage") == pytest.approx(net.res_bus.vm_pu.values, abs=1e-7)
    assert read(flow, "angle") == pytest.approx(np.radians(net.res_bus.va_degree), abs=1e-7)
    assert np.sort(read(flow, "p")) == pytest.approx(unit_results(net, "p_mw"), abs=1e-4)
    assert np.sort(read(flow, "q")) == pytest.approx(unit_results(net, "q_mvar"), abs=1e-4)
    losses = net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum()
    assert read(flow, "loss").sum() == pytest.approx(losses, abs=1e-4)
    lines = len(net.line)
    assert read(flow, "flow")[:lines] == pytest.approx(net.res_line.p_from_mw.values, abs=1e-4)
    assert read(flow, "flow_q")[:lines] == pytest.approx(net.res_line.q_from_mvar.values, abs=1e-4)


@pytest.mark.parametrize(("case", "hours"), [("case118", 300), ("case1354pegase", 6)])
def test_a_batch_agrees_with_pandapower(grid_of, case, hours):
    net, grid = getattr(cases, case)(), grid_of(case)
    net.sgen.scaling, factors = 1.0, np.linspace(1.02, 0.97, hours)
    voltage = read(powerflow(grid, scaled_loads(grid, factors)), "voltage")
    for hour in (0, hours // 2, hours - 1):
        net.load.scaling = net.sgen.scaling = factors[hour]
        pp.runpp(net, numba=False)
        assert voltage[:, hour] == pytest.approx(net.res_bus.vm_pu.values, abs=1e-7)


def test_shared_losses_agree_with_pandapower(grid_of):
    net, grid = cases.case30(), grid_of("case30")
    weights = np.arange(1.0, 7)
    flow = powerflow(grid, {"share": Array.dense([grid.gens.set], weights)})
    by_bus = dict(zip(grid.gens.bus, weights, strict=True))
    for units in (net.gen, net.ext_grid):
        units["slack_weight"] = units.bus.map(by_bus)
    pp.runpp(net, numba=False, distributed_slack=True)
    assert read(flow, "voltage") == pytest.approx(net.res_bus.vm_pu.values, abs=1e-7)
    extra = (read(flow, "p") - grid.gens.p) / weights
    assert extra == pytest.approx(extra[0])
    assert abs(bus_errors(grid, flow)).max() < 1e-6


def test_islands_shifters_and_mixed_units(awkward):
    flow = powerflow(awkward, {})
    gen, bus = awkward.gens.set.position, awkward.buses.set.position
    p, q, voltage = (read(flow, name) for name in ("p", "q", "voltage"))
    assert abs(bus_errors(awkward, flow)).max() < 1e-6
    assert (p[gen["G7"]], q[gen["G7"]]) == (15, 5)
    assert p[gen["G20"]] == pytest.approx(28 + read(flow, "loss")[-3:].sum())
    assert voltage[bus[30]] == 0
    fraction = (q - awkward.gens.q_min) / (awkward.gens.q_max - awkward.gens.q_min)
    assert fraction[gen["G2"]] == pytest.approx(fraction[gen["G2.2"]])


def test_a_unit_given_q_makes_it(grid_of):
    grid = grid_of("case30")
    flow = powerflow(grid, {"q": Array.dense([Set("Some", ["G22"])], np.array([3.0]))})
    at = grid.gens.set.position["G22"]
    assert read(flow, "q")[at] == 3
    held = Array.dense([grid.gens.set], read(flow, "voltage")[grid.gens.bus])
    assert read(powerflow(grid, {"voltage": held}), "q")[at] == pytest.approx(3)


def test_units_that_are_off_agree_with_pandapower(grid_of):
    net, grid = cases.case30(), grid_of("case30")
    running = np.ones((6, 12), bool)
    running[3, ::2] = running[5, 7] = False
    factors = np.linspace(0.8, 1, 12)
    hourly = Array.dense([grid.gens.set, Set("Hour", range(12))], running)
    flow = powerflow(grid, {**scaled_loads(grid, factors), "running": hourly})
    assert not read(flow, "p")[~running].any()
    assert not read(flow, "q")[~running].any()
    for hour in (4, 5, 7):
        net.load.scaling = factors[hour]
        net.gen.in_service = net.gen.bus.isin(grid.gens.bus[running[:, hour]])
        pp.runpp(net, numba=False)
        assert read(flow, "voltage")[:, hour] == pytest.approx(net.res_bus.vm_pu.values, abs=1e-7)


@pytest.mark.parametrize("unit", ["G1", "G2", "G7", "G21"])
def test_a_unit_that_is_off_is_as_if_removed(awkward, unit):
    without = awkward.edited("remove", "Gen", [unit], {})
    off = powerflow(awkward, {"share": 1.0, "running": over([unit], 0)})
    kept = awkward.gens.set.find(without.gens.set.labels)
    removed = powerflow(without, {"share": 1.0})
    assert read(off, "voltage") == pytest.approx(read(removed, "voltage"), abs=1e-8)
    assert read(off, "q")[kept] == pytest.approx(read(removed, "q"), abs=1e-6)


def test_further_sets_join_by_label_and_multiply(grid_of):
    grid = grid_of("case9")
    hours, reversed_hours = Set("Hour", [1, 2]), Set("Hour", [2, 1])
    level, site = Set("Level", ["low", "mid", "high"]), Set("Site", [7], "Bus")
    flow = powerflow(
        grid,
        {
            "p_load": Array.dense([site, hours], np.array([[80.0, 120]])),
            "q_load": Array.dense([site, reversed_hours], np.array([[40.0, 10]])),
            "voltage": Array.dense([grid.gens.set, level], np.array([0.98, 1, 1.03])),
        },
    )
    alone = {
        "p_load": Array.dense([site], np.array(120.0)),
        "q_load": Array.dense([site], np.array(40.0)),
        "voltage": 1.03,
    }
    assert [along.name for along in flow.member("flow").sets] == ["Branch", "Hour", "Level"]
    assert read(flow, "flow")[:, 1, 2] == pytest.approx(read(powerflow(grid, alone), "flow"))


def test_a_diverging_hour_is_named_and_the_others_are_kept(grid_of):
    grid = grid_of("case30")
    factors = np.r_[np.linspace(0.6, 1.2, 20), 3.0]
    factors[7] = 9
    flow = pickle.loads(pickle.dumps(powerflow(grid, scaled_loads(grid, factors))))
    assert np.flatnonzero(~flow.member("converged").values).tolist() == [7]
    voltage = flow.member("voltage")
    with pytest.raises(UnsolvedError, match=r"for Hour 7 does not converge.*bus \d+ \("):
        voltage.require()
    alone = read(powerflow(grid, scaled_loads(grid, factors[-1:])), "voltage")
    assert voltage.values.reshape(30, -1)[:, -1] == pytest.approx(alone[:, 0])


def test_workers_give_the_same_numbers(grid_of):
    grid = grid_of("case9")
    loads = scaled_loads(grid, np.random.default_rng(0).uniform(0.5, 1.3, 600))
    with employing(2, None):
        together = read(powerflow(grid, loads), "flow")
    assert np.array_equal(together, read(powerflow(grid, loads), "flow"))


@pytest.mark.parametrize("case", ["case5_pjm", "case24_ieee_rts", "case2869_pegase"])
def test_matpower_files_balance(grid_of, case):
    grid = grid_of(shared(f"networks/pglib_opf_{case}.m"))
    flow = powerflow(grid, {"share": Array.dense([grid.gens.set], grid.gens.p_max)})
    assert abs(bus_errors(grid, flow)).max() < 1e-5


def over(labels, *values):
    return Array.dense([Set("Some", labels)], np.array(values, float))


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ({"share": over(["G1"], 1)}, "zero-share", "G20, G21 sum to zero.*bus 20, 21, 22"),
        ({"share": over(["G1", "G2", "G20"], 1, -1, 1)}, "zero-share", "G1, G2"),
        ({"running": over(["G20"], 0)}, "zero-share", "G20, G21 sum to zero"),
        ({"p_load": over([30], 5)}, "no-supply", "bus 30"),
        ({"p": over(["G99"], 5)}, "unknown-label", "G99"),
        ({"p": over(["G2"], np.inf)}, "not-finite", r"p\[G2\]"),
        ({"voltage": over(["G2", "G2.2"], 1, 1.02)}, "bad-voltage", "G2, 1 pu, differs"),
        ({"voltage": 0.0}, "bad-voltage", "not positive"),
        (
            {
                "p": Array.dense([Set("Some", ["G2"]), Set("Hour", [1, 2])], np.array(9.0)),
                "p_load": Array.dense([Set("Some", [5]), Set("Peak", [2], "Hour")], np.array(9.0)),
            },
            "set-mismatch",
            "only one of them has 1",
        ),
    ],
)
def test_bad_input_is_named(awkward, arguments, code, words):
    with pytest.raises(GridError, match=words) as caught:
        powerflow(awkward, arguments)
    assert caught.value.diagnostics[0].code == code
