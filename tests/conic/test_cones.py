"""Cones and random draws, through the language."""

import numpy as np
import pytest
from pytest import approx

import gridlang
from support import refusal, reported, solve, values

SOLVERS = [None, "scip", "gurobi"]

DISC = """
var x: {} in [0, 10]
var y in [0, 10]
var room >= 0
constraint disc: norm(x, y) <= 3.5
constraint curve: x^2 <= 2 * room * y
maximize gain: 2 * x + y - 0.01 * room
report gain, x
"""

LATTICE = """
set I = 1..40
let basis[i in I, j in I] = normal(0, 1, seed = 1)
let target[i in I] = normal(0, 5, seed = 2)
model Nearest {
    var x[I]: integer in [-50, 50]
    minimize distance: norm(sum(basis[i, j] * x[j] for j in I) - target[i] for i in I)
}
let plan = solve Nearest
report plan.gap, plan.distance, plan.x
"""

DRAWS = """
set Scenario = 1..6
set Hour = 1..3
let noise[s in Scenario, t in Hour] = normal(10, 2, seed = 5)
model Follow(wanted) {
    var x[Hour]
    constraint equal[t in Hour]: x[t] == wanted[t]
}
let shared[s in Scenario] = solve Follow(wanted[t in Hour] = noise[s, t])
let inline[s in Scenario] = solve Follow(wanted[t in Hour] = normal(10, 2, seed = 5))
report noise, shared.x, inline.x
report late[s in Scenario, t in Hour] = if s > 4 then normal(10, 2, seed = 5) else 0
report even[s in Scenario] = uniform(1, 3, seed = 5, skip = 4)
"""


def gain(x):
    y = np.sqrt(3.5**2 - x**2)
    return 2 * x + y - 0.01 * x**2 / (2 * y)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("whole", [False, True])
def test_each_solver_takes_both_kinds_of_cone(solver, whole):
    if solver == "gurobi":
        pytest.importorskip("gurobipy")
    text = DISC.format("integer") if whole else DISC.replace(": {}", "")
    found = values(text, solver=solver)
    candidates = np.arange(4) if whole else np.linspace(0, 3.49, 100_000)
    assert found["gain"] == approx(gain(candidates).max(), rel=1e-5)


def test_a_solver_without_cones_says_so():
    assert "cannot take cones" in refusal(DISC.format("integer"), solver="highs").message


def test_cone_gap_and_slack_measure_the_room_left():
    found = values("""
        model Loose {
            var a in [3, 3] var u in [5, 9] var v in [2, 9]
            constraint turned: a^2 <= u * v
            constraint plain: norm(a, 4) <= u + 0.25
            minimize size: u + v
        }
        let plan = solve Loose
        report plan.cone_gap, turned = slack(plan.turned), plain = slack(plan.plain)
    """)
    assert found == approx({"plan.cone_gap": 1, "turned": 1, "plain": 0.25}, abs=1e-6)


def test_a_time_limit_gives_the_best_plan_and_its_gap():
    result = solve(LATTICE, solver={"time_limit": 3})
    found = reported(result)
    basis = np.random.default_rng(1).standard_normal((40, 40))
    target = 5 * np.random.default_rng(2).standard_normal(40)
    x = np.array(list(found["plan.x"].values()))
    assert (result.status, result.ok) == ("feasible", True)
    assert (x == x.round()).all()
    assert found["plan.distance"] == approx(np.linalg.norm(basis @ x - target))
    assert 1e-4 < found["plan.gap"] <= 1.001


@pytest.mark.parametrize("workers", [1, 2])
def test_draws_are_numpys_however_the_work_is_split(workers):
    result = gridlang.loads(DRAWS).solve(workers=workers)
    stream = 10 + 2 * np.random.default_rng(5).standard_normal((6, 3))
    for name in ("noise", "shared.x", "inline.x"):
        assert result[name].transpose("Scenario", "Hour").values == approx(stream)
    assert result["late"].values[4:] == approx(stream[4:])
    assert result["even"].values == approx(np.random.default_rng(5).uniform(1, 3, 10)[4:])


@pytest.mark.parametrize("limit", [1e12, 4808171835448, 1e14])
def test_huge_limits_do_not_make_a_search_infeasible(limit):
    found = values(f"""
        set Line = 1..3
        var steps: integer
        var source var v var i2[Line] var spur var p[Line] var q[Line] var spur_q
        constraint active: p[1] - 5.7526e-4 * i2[1] - p[2] - p[3] == 0.1
        constraint reactive: 0.03 * steps - 3.3081e-3 * spur + spur_q == 0.04
        constraint drop: v == source + 4.1692e-7 * i2[1] - 1.1505e-3 * p[1] - 5.8649e-4 * q[1]
        constraint held: source == 1
        constraint limits[l in 2..3]: i2[l] <= {limit}
        constraint spur_limit: spur <= {limit}
        constraint first: p[1]^2 + q[1]^2 <= i2[1] * source
        constraint others[l in 2..3]: p[l]^2 + q[l]^2 <= i2[l] * v
        report room = min(slack(others))
    """)
    assert found["room"] > -1e-6
