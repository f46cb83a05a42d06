"""Explanations of models that have no solution. Each amount is worked out by hand or by SciPy."""

import re

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array

from gridlang.compiler.problem import Problem
from gridlang.solvers.explain import narrowing
from gridlang.solvers.explain.conflict import linear_conflict
from gridlang.solvers.explain.elastic import least_relaxation
from gridlang.solvers.outcomes import Deadline
from support import solve

PLANTS = """\
set Hour = 0..5
set Plant = {"coal", "gas"}
param demand[Hour]: MW = {0: 100, 1: 110, 2: 120, 3: 260, 4: 250, 5: 200}
var p[Plant, Hour]: MW in [0, 200]
constraint balance[t in Hour]: sum(p[g, t] for g in Plant) == demand[t]
minimize cost: sum(p)
"""
RAMPING = "constraint ramping[g in Plant, t in Hour if t > 0]: abs(p[g, t] - p[g, t - 1]) <= 50 MW"
DISPATCH = """\
network "{}"
import "dc_network.grid"
var p[g in Gen]: MW in [g.p_min, g.p_max]
include DcNetwork(p = p)
minimize cost: sum(g.cost1 * p[g] for g in Gen)
"""


@pytest.fixture(params=["highs", "gurobi"])
def solver(request):
    if request.param == "gurobi":
        pytest.importorskip("gurobipy")
    return request.param


def told(text, status="infeasible", **arguments):
    """Each message under its code, as `line: message`."""
    result = solve(text, **arguments)
    assert result.status == status
    found = {}
    for each in result.diagnostics:
        found.setdefault(each.code, []).append(f"{each.span.line}: {each.message}")
    return found


def amount(message):
    return float(re.search(r" by ([\d.e+-]+)", message)[1])


def triangle(folder, load=90, lone_load=0):
    """Two units of 100 MW at bus 1, and equal lines of 50 MW. Bus 4 has no line."""
    loads = {1: 0, 2: 0, 3: load, 4: lone_load}
    tables = {
        "bus": [
            f"{b} {3 if b == 1 else 1} {p} 0 0 0 1 1 0 110 1 1.1 0.9" for b, p in loads.items()
        ],
        "gen": ["1 0 0 50 -50 1 100 1 100 0"] * 2,
        "branch": [f"{ends} 0 0.1 0 50 0 0 0 0 1 -360 360" for ends in ("1 2", "2 3", "1 3")],
        "gencost": ["2 0 0 2 10 0"] * 2,
    }
    if not lone_load:
        tables["bus"].pop()
    text = "function mpc = triangle\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
    text += "".join(
        f"mpc.{name} = [\n" + ";\n".join(rows) + "\n];\n" for name, rows in tables.items()
    )
    (folder / "triangle.m").write_text(text)
    return (folder / "triangle.m").as_posix()


def test_load_above_capacity_names_the_hour_the_bounds_and_the_remedy(solver):
    assert told(PLANTS.replace("260", "465"), solver=solver) == {
        "infeasible": [
            "5: balance[3] needs 465 MW, but at most 400 MW can be reached, given the bounds of p"
        ],
        "conflict": ["4: in conflict: p[coal, 3] <= 200 MW, p[gas, 3] <= 200 MW"],
        "relaxation": ["5: the least relaxation that solves: loosen balance[3] by 65 MW"],
    }


def test_ramping_joins_two_hours(solver):
    found = told(PLANTS + RAMPING, solver=solver)
    assert "balance[3] needs 260 MW, but at most 220 MW" in found["infeasible"][0]
    assert found["conflict"] == [
        "5: in conflict: balance[2]",
        "7: in conflict: ramping[coal, 3], ramping[gas, 3]",
    ]
    assert sum(map(amount, found["relaxation"])) == pytest.approx(40)


def test_a_shortage_on_a_network_is_not_blamed_on_its_lines(solver, tmp_path):
    found = told(DISPATCH.format(triangle(tmp_path, load=230)), solver=solver)
    assert "summed over 3 members, needs 230 MW, but at most 200 MW" in found["infeasible"][0]
    assert not any("rating" in message for message in found["conflict"])


def test_congestion_names_the_line(solver, tmp_path):
    # Two thirds of the load take the direct line.
    found = told(DISPATCH.format(triangle(tmp_path)), solver=solver)
    assert "balance[3] needs 90 MW, but at most 75 MW" in found["infeasible"][0]
    assert found["conflict"][-1].endswith("in conflict: rating[L1-3]")
    assert "loosen rating[L1-3] by 10 M" in found["relaxation"][0]


def test_an_isolated_bus_with_load(solver, tmp_path):
    found = told(DISPATCH.format(triangle(tmp_path, 30, lone_load=7)), solver=solver)
    assert "balance[4] has no variable left in it, and is false by 7 MW" in found["infeasible"][0]


def test_sensitivity_rows_are_named_though_they_are_not_written_out(solver, tmp_path):
    text = f"""\
    network "{triangle(tmp_path)}"
    var p[g in Gen]: MW in [g.p_min, g.p_max]
    var shed: MW in [0, 6]
    sensitivity grid = dc() with (p = p, p_load[b in Bus if b.p_load > 0] += -shed)
    constraint balance: sum(p) + shed == 90 MW
    constraint rating[l in Branch]: abs(grid.flow[l]) <= l.rating
    minimize cost: shed
    """
    found = told(text, solver=solver)
    assert found["infeasible"][0].startswith("6: rating[L1-3] misses by 6 M")
    assert found["conflict"] == ["3: in conflict: shed <= 6 MW"]


def test_a_conflict_that_needs_whole_numbers(solver):
    committed = """var on[Plant, Hour]: binary
constraint output[g in Plant, t in Hour]: 80 MW * on[g, t] <= p[g, t] <= 200 MW * on[g, t]"""
    found = told(PLANTS.replace("120", "30") + committed, solver=solver)
    assert found["infeasible"] == ["5: balance[2] cannot hold in whole numbers, given output"]
    assert found["conflict"] == [
        "8: in conflict: output[coal, 2], output[gas, 2]",
        "7: in conflict, as whole numbers: on[coal, 2], on[gas, 2]",
    ]
    assert sum(map(amount, found["relaxation"])) == pytest.approx(30)


@pytest.mark.parametrize(
    ("cone", "excess"),
    [
        ("norm(p, q) <= 100 kVA", np.hypot(80, 70) - 100),
        ("p^2 + q^2 <= (100 kVA)^2", 80**2 + 70**2 - 100**2),
        ("p^2 + q^2 <= u * v", 80**2 + 70**2 - 50 * 200),
    ],
)
def test_a_cone_gives_way_in_the_unit_it_is_written_in(cone, excess):
    found = told(f"""\
    var p: kW >= 80 var q: kvar >= 70 var u: kW in [0, 50] var v: kW in [0, 200]
    constraint inverter: {cone}
    minimize cost: p + u + v
    """)
    assert found["infeasible"][0].startswith("2: inverter cannot hold, given the bounds of p")
    assert amount(found["relaxation"][0]) == pytest.approx(excess, rel=1e-3)


def test_a_bound_on_an_objective_is_part_of_the_conflict():
    found = told("""\
    model M {
        var coal: MW in [0, 100] var gas: MW in [0, 60]
        constraint balance: coal + gas == 120 MW
        minimize cost: coal + 2 * gas
        minimize co2: 1 t/MWh * coal + 0.4 t/MWh * gas
    }
    let plan = solve M { bound co2 <= 50 t/h }
    report plan.cost
    """)
    assert "needs 120 MW, but at most 86 MW" in found["infeasible"][-1]
    assert "7: in conflict: co2" in found["conflict"]


def test_an_integer_with_no_whole_number_in_its_range():
    found = told("var n: integer in [0.2, 0.8] minimize cost: n")
    assert found["infeasible"] == ["1: n must be a whole number, at least 0.2 and at most 0.8"]


@pytest.mark.parametrize("options", ["", "{ phase Hour by 24 overlap 4 }"])
@pytest.mark.parametrize(
    ("peak", "reached"), [(260, "at most 200 MW"), (465, "at most 400 MW")], ids=["ramp", "size"]
)
def test_a_long_horizon_is_explained_in_the_stretch_that_fails(monkeypatch, options, peak, reached):
    monkeypatch.setattr(narrowing, "LARGE", 200)
    found = told(f"""\
    set Hour = 0..399
    set Plant = {{"coal", "gas"}}
    param demand[t in Hour]: MW = if t == 250 then {peak} MW else if t > 250 then 200 MW else 100 MW
    model M {{
        var p[Plant, Hour]: MW in [0, 200]
        constraint balance[t in Hour]: sum(p[g, t] for g in Plant) == demand[t]
        {RAMPING}
        minimize cost: sum(p)
    }}
    let plan = solve M {options}
    report plan.cost
    """)
    assert f"6: balance[250] needs {peak} MW, but {reached}" in found["infeasible"][-1]
    assert "this stretch" in found["relaxation"][0]


def test_an_unbounded_model_names_the_member_that_runs_away(solver):
    text = """\
    set Hour = 0..3
    var buy[Hour]: MW >= 0
    var sell[Hour]: MW >= 0
    param price[Hour]: USD/MWh = {0: 30, 1: 30, 2: 55, 3: 30}
    constraint balance[t in Hour]: buy[t] - sell[t] == 10 MW
    minimize cost: sum(50 USD/MWh * buy[t] - price[t] * sell[t] for t in Hour)
    """
    found = told(text, "unbounded", solver=solver)
    assert found["unbounded"] == ["3: cost falls without limit as sell[2] rises"]
    assert found["runaway"] == ["2: along with it, buy[2] rises"]


def test_an_unbounded_model_with_integers(solver):
    text = """\
    var units: integer >= 0
    var p: MW >= 0
    constraint built: p <= 50 MW * units
    maximize profit: 30 USD/MW * p - 1000 USD * units
    """
    found = told(text, "unbounded", solver=solver)
    assert found["unbounded"] == ["2: profit rises without limit as p rises"]


def is_feasible(matrix, sides, bounds):
    return linprog(np.zeros(matrix.shape[1]), matrix, sides, bounds=bounds).status == 0


@pytest.mark.parametrize("seed", range(8))
def test_on_random_programs_the_conflict_is_irreducible_and_the_relaxation_least(seed):
    rng = np.random.default_rng(seed)
    matrix, sides = rng.normal(size=(25, 5)), rng.normal(size=25) - 0.5
    ends = np.full(5, -1.0), np.ones(5)
    problem = Problem(*ends, np.zeros(5, bool), csr_array(matrix), sides - np.inf, sides, ())
    _, relaxation = least_relaxation(problem, Deadline())
    elastic = np.hstack([matrix, -np.eye(25)])
    least = linprog([0] * 5 + [1] * 25, elastic, sides, bounds=[(-1, 1)] * 5 + [(0, None)] * 25)
    assert relaxation.amounts["rows"].sum() == pytest.approx(least.fun)
    assert is_feasible(matrix, sides + relaxation.amounts["rows"] + 1e-7, (-1, 1))

    rows, lower, upper = linear_conflict(problem, relaxation, Deadline()).members.values()
    limits = np.vstack([matrix[rows], -np.eye(5)[lower], np.eye(5)[upper]])
    sides = np.concatenate([sides[rows], np.ones(len(lower) + len(upper))])
    assert not is_feasible(limits, sides, (None, None))
    for spared in range(len(sides)):
        assert is_feasible(np.delete(limits, spared, 0), np.delete(sides, spared), (None, None))
