import pickle

import numpy as np
import pandapower as pp
import pandapower.networks as cases
import pytest

from gridlang.compiler.arrays import Array, Set
from gridlang.flow.ac import ac
from gridlang.flow.dc import dc
from gridlang.flow.powerflow import input_set, powerflow
from gridlang.flow.signatures import DC_OUTPUTS, OUTPUTS
from gridlang.grammar.diagnostics import GridError

HOURS = Set("Hour", [0, 1, 2])
POINTS = np.arange(3)


def hourly(grid, values):
    return Array.dense([grid.gens.set, HOURS], values)


def hourly_base(grid):
    load = Array.dense([grid.buses.set, HOURS], np.outer(grid.buses.p_load, [0.9, 1, 1.1]))
    return powerflow(grid, {"p_load": load})


def random_changes(grid, names):
    random = np.random.default_rng(1)
    changes = {name: random.normal(size=(3, len(input_set(grid, name)))) for name in names}
    for name in {"p_load", "q_load"} & set(names):
        changes[name] *= grid.slack_gen[grid.island] >= 0
    if "voltage" in names:
        changes["voltage"] = 0.01 * random.normal(size=(3, len(grid.buses)))[:, grid.gens.bus]
    return changes


def assert_factors_match_apply(linear, changes, outputs):
    applied = linear.apply(changes, POINTS, outputs)
    for output in outputs:
        points, elements = (axis.ravel()[::-1] for axis in np.indices(applied[output].shape))
        rows = linear.factors(output, elements, points)
        predicted = sum((rows[name] * changes[name][points]).sum(axis=1) for name in changes)
        assert predicted == pytest.approx(applied[output][points, elements], abs=1e-8), output


@pytest.mark.parametrize("shared_out", [False, True])
@pytest.mark.parametrize("control", ["voltage", "q"])
@pytest.mark.parametrize("case", ["case30", "awkward"])
def test_ac_matches_finite_differences(grid_of, awkward, case, control, shared_out):
    grid = awkward if case == "awkward" else grid_of(case)
    base = hourly_base(grid)
    weights = np.random.default_rng(0).uniform(1, 2, (len(grid.gens), 3))
    share = {"share": hourly(grid, weights)} if shared_out else {}
    changes = random_changes(grid, ["p", control, "p_load", "q_load"])
    linear = ac({"base": base, **share}).linearise(dict.fromkeys(changes))

    def moved(step):
        inputs = {
            name: Array.dense(linear.input(name).sets, linear.input(name).grid() + step * change.T)
            for name, change in changes.items()
        }
        if control == "voltage":
            inputs["q"] = linear.input("q")
        return powerflow(grid, inputs | share)

    up, down = moved(0.01), moved(-0.01)
    for output, slope in linear.apply(changes, POINTS, OUTPUTS).items():
        measured = (up.member(output).grid() - down.member(output).grid()) / 0.02
        assert pytest.approx(measured, rel=1e-4, abs=2e-5) == slope.T, output
    assert_factors_match_apply(pickle.loads(pickle.dumps(linear)), changes, OUTPUTS)


def test_ac_passes_over_units_that_are_off(awkward):
    running = np.ones((len(awkward.gens), 3), bool)
    running[awkward.gens.set.find(["G2", "G21"]), [0, 2]] = False
    changes = random_changes(awkward, ["voltage"])

    def moved(step):
        voltage = hourly(awkward, 1.01 + step * changes["voltage"].T)
        return powerflow(awkward, {"voltage": voltage, "running": hourly(awkward, running)})

    linear = ac({"base": moved(0)}).linearise({"voltage": None})
    up, down = moved(0.01), moved(-0.01)
    for output, slope in linear.apply(changes, POINTS, OUTPUTS).items():
        measured = (up.member(output).grid() - down.member(output).grid()) / 0.02
        assert pytest.approx(measured, rel=1e-4, abs=2e-5) == slope.T, output
    assert_factors_match_apply(linear, changes, OUTPUTS)


def test_ac_gives_the_same_with_room_for_one_factorisation(grid_of, monkeypatch):
    grid = grid_of("case9")
    response, changes = ac({"base": hourly_base(grid)}), random_changes(grid, ["p"])
    roomy = response.linearise({"p": None}).apply(changes, POINTS, ["flow"])["flow"]
    monkeypatch.setattr("gridlang.flow.jacobians._KEPT_UNKNOWNS", 1)
    cramped = response.linearise({"p": None})
    for _ in range(2):
        assert np.array_equal(cramped.apply(changes, POINTS, ["flow"])["flow"], roomy)


def test_ac_factors_are_data_over_element_input_and_hour(grid_of):
    grid = grid_of("case30")
    response = ac({"base": hourly_base(grid)})
    factors = response.member("dvoltage_dq")
    assert [along.name for along in factors.sets] == ["Bus", "Gen", "Hour"]
    changes = random_changes(grid, ["q"])
    applied = response.linearise({"q": None}).apply(changes, POINTS, ["voltage"])["voltage"]
    assert np.einsum("bgt,tg->tb", factors.grid(), changes["q"]) == pytest.approx(applied)


def test_ac_refuses_a_unit_driven_both_ways(grid_of):
    response = ac({"base": powerflow(grid_of("case9"), {})})
    response.linearise({"q": Set("Some", ["G3"]), "voltage": Set("Some", ["G1", "G2"])})
    with pytest.raises(GridError, match="G2 cannot follow both"):
        response.linearise({"q": None, "voltage": Set("Some", ["G1", "G2"])})


@pytest.mark.parametrize("case", ["case118", "case1354pegase"])
def test_dc_agrees_with_pandapower(grid_of, case):
    net, grid = getattr(cases, case)(), grid_of(case)
    response = dc(grid, {})
    pp.rundcpp(net, numba=False)
    assert response.member("angle").grid() == pytest.approx(np.radians(net.res_bus.va_degree))

    linear = response.linearise({"p_load": None})
    change = np.zeros((1, len(grid.buses)))
    change[0, 17] = 25
    pp.create_load(net, net.bus.index[17], 25)
    pp.rundcpp(net, numba=False)
    moved = linear.apply({"p_load": change}, np.zeros(1, int), ["flow"])["flow"][0]
    flow = (linear.output("flow").grid() + moved)[: len(net.line)]
    assert flow == pytest.approx(net.res_line.p_from_mw.values, abs=1e-6)


@pytest.mark.parametrize("balance", ["own", "slack", "share", "hourly share"])
def test_dc_keeps_kirchhoffs_laws_in_every_island(awkward, balance):
    weights = np.random.default_rng(0).uniform(1, 2, (len(awkward.gens), 3))
    arguments = {
        "own": {},
        "slack": {"slack": 2},
        "share": {"share": Array.dense([awkward.gens.set], weights[:, 0])},
        "hourly share": {"share": hourly(awkward, weights)},
    }[balance]
    changes = random_changes(awkward, ["p", "p_load"])
    response = dc(awkward, {"base": hourly_base(awkward), **arguments})
    linear = pickle.loads(pickle.dumps(response)).linearise(dict.fromkeys(changes))
    after = linear.apply(changes, POINTS, DC_OUTPUTS)
    branches, buses = awkward.branches, np.eye(len(awkward.buses))
    incidence = buses[branches.from_bus] - buses[branches.to_bus]
    injected = after["p"] @ buses[awkward.gens.bus] - changes["p_load"]
    assert after["flow"] @ incidence == pytest.approx(injected)
    assert after["flow"] == pytest.approx(after["angle"] @ incidence.T * awkward.susceptance)
    assert_factors_match_apply(linear, changes, DC_OUTPUTS)


def test_shared_factors_do_not_depend_on_the_slack(grid_of):
    grid = grid_of("case39")
    share = Array.dense([grid.gens.set], grid.gens.p_max)
    plain = dc(grid, {"slack": 39}).member("dflow_dp").grid()
    assert not plain[:, grid.gens.set.position["G39"]].any()
    expected = plain - (plain @ grid.gens.p_max / grid.gens.p_max.sum())[:, None]
    assert dc(grid, {"share": share}).member("dflow_dp").grid() == pytest.approx(expected)


def test_susceptance_replaces_the_branch_model(grid_of):
    grid = grid_of("case9")
    ring = Array.dense([Set("Some", ["L4-5"])], np.zeros(1))
    opened = grid.edited("remove", "Branch", ["L4-5"], {})
    flow = dc(grid, {"susceptance": ring}).member("flow").grid()
    kept = grid.branches.set.find(opened.branches.set.labels)
    assert flow[kept] == pytest.approx(dc(opened, {}).member("flow").grid())
    with pytest.raises(GridError, match="L3-6 splits the network: bus 3 is cut off"):
        dc(grid, {"susceptance": Array.dense([Set("Some", ["L3-6"])], np.zeros(1))})
