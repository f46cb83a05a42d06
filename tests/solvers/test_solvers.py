import _thread
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.sparse import csr_array
from solvers.matrices import GUROBI, INF, breach, dispatch, goal, needs_gurobi, problem

import gridlang
from gridlang.compiler.problem import Answer, Cones, QuadraticRows, Settings
from gridlang.grammar.diagnostics import GridError
from gridlang.runtime import progress
from gridlang.solvers import highs
from gridlang.solvers.dispatch import solve
from gridlang.solvers.highs import runner, watching

EVERY = [None, "highs", GUROBI, "clarabel", "scip"]
INTEGER = [None, GUROBI, "scip"]


def refusal(model, **settings):
    with pytest.raises(GridError) as caught:
        solve(model, Settings(**settings))
    return caught.value.diagnostics[0]


def market_split(rows=5):
    """A small search that no solver finishes quickly, though plans are easy to find."""
    weights = np.random.default_rng(0).integers(0, 100, (rows, 50))
    return problem(
        [(0, 1)] * 50 + [(0, INF)] * rows,
        [(sum(w) // 2, [*w, *np.eye(rows)[k]], sum(w) // 2) for k, w in enumerate(weights)],
        [goal([0] * 50 + [1] * rows, offset=1)],
        integer=range(50),
    )


@pytest.mark.parametrize("solver", EVERY)
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("squares", [None, [0.1, 0.2, 0.1, 0.3]])
def test_duals_are_the_change_per_unit_of_limit(solver, sign, squares):
    first = goal(sign * np.array([1, 3, 7, 9]), squares and sign * np.array(squares), sign < 0)
    rows = [(10, [1, 1, 1, 1], 10), (-INF, [1, 0, 0, 0], 2), (1, [0, 0, 0, 1], INF)]
    model = problem([(0, 20)] * 4, [*rows, (-5, [0, 1, 0, 0], 3), (0, [0, 0, 1, 0], 9)], [first])
    answer = solve(model, Settings(solver, duals=True))
    for row, step in enumerate(np.eye(5) * 1e-3):
        moved = replace(model, row_lower=model.row_lower + step, row_upper=model.row_upper + step)
        change = first.value(solve(moved, Settings()).x) - first.value(solve(model, Settings()).x)
        assert answer.duals[row] == approx(change / 1e-3, abs=1e-3)


@pytest.mark.parametrize("solver", INTEGER)
def test_duals_with_integers_are_at_their_solved_values(solver):
    rows = [(4, [1, 1, 0], 4), (-INF, [1, 0, -10], 0)]
    model = problem([(0, 10), (0, 10), (0, 1)], rows, [goal([2, 9, 5])], integer=[2])
    answer = solve(model, Settings(solver, duals=True))
    assert answer.x == approx([4, 0, 1])
    assert answer.duals == approx([2, 0])
    assert solve(model, Settings(solver)).duals is None


@pytest.mark.parametrize("solver", INTEGER)
@pytest.mark.parametrize("integer", [[], [0, 1]])
@pytest.mark.parametrize("squares", [None, [0, 1, 0]])
def test_infeasible_is_told_from_unbounded(solver, integer, squares):
    rows = [(3, [0, 1, 1], INF), (-INF, [0, 1, 1], 5)]
    model = problem([(0, INF)] * 3, rows, [goal([-1, 0, 0], squares)], integer)
    assert solve(model, Settings(solver)).status == "unbounded"
    tight = replace(model, row_upper=np.array([INF, 2.0]))
    assert solve(tight, Settings(solver)).status == "infeasible"


@pytest.mark.parametrize("solver", EVERY)
@pytest.mark.parametrize(
    ("model", "status"),
    [
        (problem([(0, 1)], [(7, [0], 7)], [goal([1])]), "infeasible"),
        (problem([(0, 1)], [(-1, [0], 7)], [goal([1])]), "optimal"),
        (problem([], [(7, [], 7)]), "infeasible"),
        (problem([], [], [goal([], offset=3)]), "optimal"),
        (problem([(0, 1)], [(0.5, [1], INF)]), "optimal"),
        (problem([(2, 1)], [], [goal([1])]), "infeasible"),
        (problem([(0, 9)], [(2, [1], 1)], [goal([1])]), "infeasible"),
        (problem([(0.2, 0.8)], [], [goal([1])], integer=[0]), "infeasible"),
        (problem([(3, 3), (0, 1)], [(4, [1, 0], INF)], [goal([1, 1])]), "infeasible"),
        (problem([(3, 3)], lazy=[(4, [1], INF)]), "infeasible"),
        (problem([(-INF, 1)], [], [goal([1])]), "unbounded"),
    ],
)
def test_degenerate_problems(solver, model, status):
    answer = solve(model, Settings(solver, duals=True))
    assert answer.status == status
    assert (answer.x is not None) == (status == "optimal")


@pytest.mark.parametrize("solver", [None, GUROBI])
def test_a_time_limit_gives_the_best_plan_and_its_gap(solver):
    model = market_split()
    answer = solve(model, Settings(solver, time_limit=1, duals=True))
    assert answer.status == "feasible"
    assert 0 < answer.gap <= 1
    assert breach(model, answer.x) < 1e-3


def test_no_time_at_all_is_said():
    answer = solve(dispatch(400)[0], Settings(time_limit=0))
    assert (answer.status, answer.notes[0].code) == ("error", "time-limit")


def test_a_loose_gap_ends_the_search():
    answer = solve(market_split(), Settings(gap=0.99))
    assert answer.status == "optimal"
    assert 0 < answer.gap <= 0.99


def test_an_interrupt_stops_highs():
    threads = threading.active_count()
    timer = threading.Timer(0.3, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        solve(market_split(), Settings(time_limit=60))
    for thread in threading.enumerate()[threads:]:
        thread.join(20)
    assert threading.active_count() == threads


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        (None, {"mip_max_nodes": 1.0, "presolve": False}),
        pytest.param("gurobi", {"NodeLimit": 1}, marks=needs_gurobi),
    ],
)
def test_options_reach_the_solver_which_stays_silent(solver, options, capfd):
    assert solve(market_split(), Settings(solver, options=options)).status == "feasible"
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("settings", "code", "words"),
    [
        ({"solver": "cplex"}, "unknown-solver", "cplex"),
        ({"solver": "clarabel"}, "solver-cannot", "integer"),
        ({"gap": -1}, "solver-option", "gap"),
        ({"options": {"presolv": "on"}}, "solver-option", "did you mean presolve"),
        ({"options": {"presolve": "maybe"}}, "solver-option", "maybe"),
        ({"options": {"random_seed": "many"}}, "solver-option", "many"),
        pytest.param(
            {"solver": "gurobi", "options": {"Fast": 1}},
            "solver-option",
            "Fast",
            marks=needs_gurobi,
        ),
        pytest.param(
            {"solver": "gurobi", "options": {"Cuts": 9}}, "solver-option", "9", marks=needs_gurobi
        ),
    ],
)
def test_bad_settings_are_named(settings, code, words):
    found = refusal(problem([(0, 5)], [], [goal([1])], integer=[0]), **settings)
    assert found.code == code
    assert words in found.message + found.hint


def test_absent_gurobi_is_said(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    assert refusal(problem([(0, 1)]), solver="gurobi").code == "solver-missing"


@needs_gurobi
def test_the_limit_of_the_bundled_licence_is_said():
    try:
        answer = solve(dispatch(400)[0], Settings("gurobi"))
    except GridError as refused:
        assert "2000 variables" in str(refused)
    else:
        pytest.skip(f"a full licence is installed: {answer.status}")


@pytest.mark.parametrize("solver", [None, GUROBI])
@pytest.mark.parametrize(
    ("entries", "constant", "best"),
    [
        ([[1, 0, 0], [0, 1, 0], [0, 0, 1]], [0, -1, 2], -1 - 2 * 2**0.5),
        ([[1, 1, 0], [1, -1, 0], [0, 0, 2]], [0, 0, 0], -0.5),
    ],
)
def test_cones(solver, entries, constant, best):
    """Minimise y + z in a disc of radius 2 about (1, -2), or with z^2 <= 2 y."""
    cones = Cones(csr_array(np.array(entries, float)), np.array(constant, float), np.array([0, 3]))
    model = problem([(0, 2), (-9, 9), (-9, 9)], [], [goal([0, 1, 1])])
    answer = solve(replace(model, cones=cones), Settings(solver))
    assert model.objectives[0].value(answer.x) == approx(best, abs=1e-6)


@pytest.mark.parametrize("solver", [None, GUROBI])
def test_products(solver):
    one = np.ones(1, int)
    rows = QuadraticRows(csr_array((1, 2)), 0 * one, 0 * one, one, 1.0 * one, 4.0 * one, 4.0 * one)
    model = replace(problem([(-3, 5)] * 2, [], [goal([1, 1])]), nonconvex=rows)
    assert solve(model, Settings(solver)).x.sum() == approx(-3 - 4 / 3, abs=1e-4)


@pytest.mark.parametrize(
    "stalled", [Answer("error"), Answer("optimal", np.array([4.0, 0.0]), np.zeros(1))]
)
def test_clarabel_takes_over_when_highs_stalls_or_stops_short(stalled, monkeypatch):
    monkeypatch.setattr(highs.Highs, "solve", lambda self, seconds: stalled)
    model = problem([(0, 9)] * 2, [(4, [1, 1], 4)], [goal([0, 0], [1, 3])])
    answer = solve(model, Settings(duals=True))
    assert answer.solver == "clarabel"
    assert [*answer.x, *answer.duals] == approx([3, 1, 6], abs=1e-6)


@pytest.mark.parametrize(("weight", "status"), [(1.0, "optimal"), (1e12, "infeasible")])
def test_a_search_misled_by_a_vast_limit_is_made_again(weight, status, monkeypatch):
    honest = highs.Highs.solve

    def misled(self, seconds):
        vast = np.isfinite(self._row_upper).all()
        return Answer("infeasible") if vast else honest(self, seconds)

    monkeypatch.setattr(highs.Highs, "solve", misled)
    model = problem([(6, 9)], [(-INF, [weight], 5e12)], [goal([1])], integer=[0])
    assert solve(model, Settings()).status == status


def test_a_long_search_shows_its_gap(monkeypatch, capsys):
    monkeypatch.setattr(watching, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(progress, "_LOG_SECONDS", 0)
    with progress.showing_progress():
        solve(market_split(), Settings(options={"mip_max_nodes": 1500}))
    assert "search gap " in capsys.readouterr().err


def test_a_simplex_run_that_stalls_is_finished_by_another_method(monkeypatch):
    attempts, run = [], runner.Runner.run

    def stalling(self, seconds, **options):
        attempts.append(seconds)
        return run(self, seconds, **options) if options else runner.Status.kTimeLimit

    monkeypatch.setattr(runner.Runner, "run", stalling)
    program = gridlang.loads("var x >= 0 var y >= 0 constraint c: x + y >= 2 minimize z: x + 3 * y")
    assert float(program.solve()["z"]) == approx(2)
    assert attempts[0] < INF
