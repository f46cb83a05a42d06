from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.sparse import block_diag, csr_array
from solvers.matrices import INF, breach, dispatch, dual_bound, goal, in_full, optimum, problem

from gridlang.compiler.problem import Cones, QuadraticRows, Settings
from gridlang.runtime.workers import employing
from gridlang.solvers import slicing
from gridlang.solvers.decomposition import batching, structure
from gridlang.solvers.dispatch import solve


@pytest.mark.parametrize("size", [10, 300])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("store", [False, True])
def test_hours_solved_apart_give_the_whole_optimum_and_its_duals(size, seed, store, monkeypatch):
    monkeypatch.setattr(batching, "LP_SIZE", size)
    model, _ = dispatch(150, seed=seed, store=store)
    assert structure.periods(model).max() == 149
    answer, best = solve(model, Settings(duals=True)), optimum(model)
    assert answer.status == "optimal"
    assert breach(model, answer.x) < 1e-6
    assert model.objectives[0].value(answer.x) == approx(best, rel=1e-9)
    assert dual_bound(model, answer.duals) == approx(best, rel=1e-9)


def test_an_energy_cap_over_the_horizon_joins_the_hours():
    model, _ = dispatch(300)
    cheapest = model.objectives[0].linear == model.objectives[0].linear.min()
    used = solve(model, Settings()).x @ cheapest
    capped = slicing.with_rows(model, csr_array([1.0 * cheapest]), [-INF], [0.8 * used])
    answer = solve(capped, Settings(duals=True))
    assert dual_bound(capped, answer.duals) == approx(optimum(capped), rel=1e-9)
    assert breach(capped, answer.x) < 1e-6


def test_ramps_that_no_plan_can_keep():
    assert solve(dispatch(300, ramp=0.01)[0], Settings()).status == "infeasible"


def test_hours_that_only_their_links_bound():
    model, _ = dispatch(300, lines=0)
    lower, upper = np.full((6, 300), -INF), np.full((6, 300), INF)
    lower[:, 0], upper[:, 0] = 0, 100
    model = replace(model, lower=lower.ravel(), upper=upper.ravel())
    assert model.objectives[0].value(solve(model, Settings()).x) == approx(optimum(model))


def test_ties_are_broken_across_hours():
    model, _ = dispatch(300)
    coarse = goal(np.round(model.objectives[0].linear / 25))
    second = model.objectives[0]
    answer = solve(replace(model, objectives=(coarse, second)), Settings())
    best = optimum(replace(model, objectives=(coarse,)))
    held = slicing.with_rows(model, csr_array([coarse.linear]), [-INF], [best])
    assert [coarse.value(answer.x), second.value(answer.x)] == approx([best, optimum(held)])


def knapsacks(count):
    random = np.random.default_rng(0)
    weights = random.uniform(1, 9, (count, 1, 8))
    model = problem([(0, 1)] * 8 * count, [], [goal(-random.uniform(1, 9, 8 * count))])
    model = slicing.with_rows(
        model, csr_array(block_diag(list(weights))), [-INF] * count, [15.0] * count
    )
    return replace(model, integer=np.ones(8 * count, bool))


def test_independent_searches():
    model = knapsacks(4)
    assert structure.blocks(model).max() == 3
    assert model.objectives[0].value(solve(model, Settings()).x) == approx(optimum(model))
    model.row_upper[2] = -1
    assert solve(model, Settings()).status == "infeasible"


def test_many_cones_linked_only_by_a_fixed_column():
    count = 1000
    targets = np.random.default_rng(0).uniform(1, 2, (count, 2))
    radius = csr_array(np.tile([[1.0], [0], [0]], (count, 1)))
    discs = block_diag([csr_array([[0.0, 0], [1, 0], [0, 1]])] * count)
    matrix = csr_array(np.hstack([radius.toarray(), discs.toarray()]))
    model = problem([(3, 3)] + [(-INF, INF)] * 2 * count, [], [goal([0, *-targets.ravel()])])
    model = replace(model, cones=Cones(matrix, np.zeros(3 * count), 3 * np.arange(count + 1)))
    assert structure.blocks(model).max() == count - 1
    found = solve(model, Settings()).x[1:].reshape(count, 2)
    assert found == approx(3 * targets / np.linalg.norm(targets, axis=1, keepdims=True), abs=1e-4)


def test_workers_give_the_same_answer(monkeypatch):
    monkeypatch.setattr(batching, "_LP_SHARE_SIZE", 1000)
    model = in_full(dispatch(400)[0])
    alone = solve(model, Settings(duals=True))
    with employing(2, None):
        shared = solve(model, Settings(duals=True))
    assert np.array_equal(alone.x, shared.x)
    assert np.array_equal(alone.duals, shared.duals)


def test_a_slice_has_the_values_of_the_whole():
    random = np.random.default_rng(0)
    square, x = random.normal(size=(4, 4)), random.normal(size=4)
    left, right = np.array([0, 0, 1, 1]), np.array([2, 1, 3, 0])
    rows = QuadraticRows(csr_array(square[:1]), 0 * left, left, right, square[1], x[:1], x[1:2])
    model = problem([(-9, 9)] * 4, [(1, square[2], 2)], [goal(square[3], square.T @ square)])
    part = slicing.Part(np.array([0, 2]), np.array([0]), nonconvex=np.array([0]))
    piece = slicing.Slicer(replace(model, nonconvex=rows)).cut(part, x)

    def room(rows, x):
        return rows.upper - rows.matrix @ x - rows.weight @ (x[rows.left] * x[rows.right])

    moved = x + np.array([1.0, 0, -2, 0])
    kept, first, own = part.columns, model.objectives[0], piece.objectives[0]
    assert room(piece.nonconvex, moved[kept]) == approx(room(rows, moved))
    assert piece.row_upper - piece.matrix @ moved[kept] == approx(2 - model.matrix @ moved)
    assert own.value(moved[kept]) - own.value(x[kept]) == approx(
        first.value(moved) - first.value(x)
    )


def test_hours_are_joined_from_the_bases_of_an_interior_point_method():
    model, _ = dispatch(150, store=True)
    answer = solve(model, Settings(options={"solver": "ipm"}, duals=True))
    assert breach(model, answer.x) < 1e-6
    assert dual_bound(model, answer.duals) == approx(optimum(model), rel=1e-9)
