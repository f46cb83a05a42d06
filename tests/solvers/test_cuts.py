"""Lazy rows, tangents and ordered objectives."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy.sparse import csr_array
from solvers.matrices import GUROBI, INF, breach, dispatch, dual_bound, goal, optimum, problem

from gridlang.compiler.problem import Cones, Settings
from gridlang.solvers.dispatch import solve


@pytest.mark.parametrize("solver", [None, GUROBI, "clarabel"])
def test_lazy_rows_give_the_full_models_answer_and_duals(solver):
    model, _ = dispatch(24, seed=1)
    answer = solve(model, Settings(solver, duals=True))
    assert model.objectives[0].value(answer.x) == approx(optimum(model))
    assert breach(model, answer.x) < 1e-5
    assert 0 < model.lazy.expanded < len(model.lazy.lower)
    if solver != "clarabel":
        assert dual_bound(model, answer.duals) == approx(optimum(model))


@pytest.mark.parametrize("seed", range(20))
def test_random_problems_with_lazy_rows_agree_with_scipy(seed):
    random = np.random.default_rng(seed)
    lazy = [(-INF, row, random.uniform(-1, 9)) for row in random.normal(size=(60, 5))]
    if seed % 3 == 0:
        lazy.append((0.5, random.normal(size=5), 0.5))
    bounds = [(-INF, INF) if seed % 4 < 2 else (-9, 9)] * 5
    first = goal(random.normal(size=5), maximize=seed % 5 == 0)
    model = problem(bounds, [], [first], [0, 1] if seed % 2 else [], lazy)
    answer, best = solve(model, Settings()), optimum(model)
    assert answer.status == ("infeasible" if best is None else "optimal")
    if best is not None:
        assert first.value(answer.x) == approx(best, abs=1e-5)
        assert breach(model, answer.x) < 1e-5


@pytest.mark.parametrize("integer", [[], [0]])
def test_still_unbounded_with_every_lazy_row(integer):
    model = problem([(0, INF)] * 2, [], [goal([-1, 0])], integer, lazy=[(-INF, [1, -1], 1)])
    assert solve(model, Settings()).status == "unbounded"


@pytest.mark.parametrize("integer", [[], [0]])
def test_lazy_rows_beside_a_cone(integer):
    disc = Cones(csr_array([[0.0, 0], [1, 0], [0, 1]]), np.array([5.0, 0, 0]), np.array([0, 3]))
    model = problem([(0, 9)] * 2, [], [goal([-1, -1])], integer, lazy=[(-INF, [0, 1], 3)])
    assert solve(replace(model, cones=disc), Settings()).x == approx([4, 3], abs=1e-4)


def switched_units(seed, count=4):
    random = np.random.default_rng(seed)
    unit, rest = np.eye(count), 3.0 * (seed % 2)
    rows = [(12 + rest * count, [1] * count + [0] * count, 12 + rest * count)]
    rows += [(-INF, [*e, *(-9 * e)], rest) for e in unit] + [
        (rest, [*e, *(4 * e)], INF) for e in unit
    ]
    squares = np.diag([*random.uniform(0.1, 1, count), *[0] * count])
    if seed % 3 == 0:
        squares[:2, :2] += 0.2
    sign = -1 if seed % 4 == 0 else 1
    linear = [*random.normal(size=count), *random.uniform(0, 15, count)]
    bounds = [(-INF, INF) if seed > 5 else (-20, 20)] * count + [(0, 1)] * count
    lazy = [(-INF, [*random.uniform(0, 1, count), *[0] * count], 8 + 3 * rest)]
    first = goal(sign * np.array(linear), sign * squares, sign < 0, offset=5)
    return problem(bounds, rows, [first], range(count, 2 * count), lazy)


@pytest.mark.parametrize("seed", range(10))
def test_quadratic_objectives_with_integers_agree_with_trying_every_choice(seed):
    model = switched_units(seed)
    first, values = model.objectives[0], []
    for choice in product([0.0, 1.0], repeat=4):
        lower, upper = np.append(model.lower[:4], choice), np.append(model.upper[:4], choice)
        fixed = solve(replace(model, lower=lower, upper=upper), Settings("clarabel"))
        values += [] if fixed.x is None else [first.value(fixed.x)]
    answer = solve(model, Settings())
    assert (answer.status, answer.solver) == ("optimal", "highs")
    assert first.value(answer.x) == approx((max if first.maximize else min)(values), rel=2e-6)
    assert answer.gap <= 1e-6


def test_a_square_of_an_unbounded_integer():
    model = problem([(-INF, INF)], [], [goal([-2 * 1234.6], [1])], integer=[0])
    assert solve(model, Settings(gap=0)).x == [1235]


@pytest.mark.parametrize("solver", [None, GUROBI, "scip"])
@pytest.mark.parametrize("integer", [[], [0]])
def test_later_objectives_break_ties_only(solver, integer):
    goals = [goal([5, 5, 5, 7]), goal([1, 1, 0, 9], maximize=True), goal([0, 1, 0, 0])]
    model = problem([(0, 6)] * 4, [(10, [1, 1, 1, 1], 10)], goals, integer)
    answer = solve(model, Settings(solver, duals=True))
    assert answer.x == approx([6, 4, 0, 0], abs=1e-9)
    assert answer.duals == approx([5])


@pytest.mark.parametrize("solver", [None, GUROBI])
def test_ties_of_a_quadratic_objective(solver):
    first = goal([-8, -8, 0], [[1, 1, 0], [1, 1, 0], [0, 0, 0]])
    model = problem([(0, 3)] * 3, [], [first, goal([0, 1, -2], [0, 0, 1])])
    assert solve(model, Settings(solver)).x == approx([3, 1, 1], abs=1e-6)


@pytest.mark.parametrize("solver", [None, "highs", GUROBI])
@pytest.mark.parametrize("liked", [0, 1])
def test_ties_of_a_quadratic_objective_between_twin_units(solver, liked):
    rows = [(2, [1, 1, 0, 0], 2), (-INF, [1, 0, -9, 0], 0), (-INF, [0, 1, 0, -9], 0)]
    goals = [goal([0, 0, 10, 10], [1, 1, 0, 0]), goal(-np.eye(4)[liked])]
    model = problem([(0, 9)] * 2 + [(0, 1)] * 2, rows, goals, integer=[2, 3])
    assert solve(model, Settings(solver)).x[liked] == approx(2, abs=1e-6)
