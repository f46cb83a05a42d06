"""Each method for cones against enumeration, SCIP, Gurobi or a closed form."""

import itertools
import signal
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array

from gridlang.compiler.problem import Cones, Objective, Problem, QuadraticRows, Settings
from gridlang.grammar.diagnostics import GridError, Span
from gridlang.solvers.conic import clarabel, dispatch, scip
from gridlang.solvers.conic.benders import Decomposition
from gridlang.solvers.conic.branching import branch_and_bound
from gridlang.solvers.conic.geometry import violation
from gridlang.solvers.conic.layout import find_layout
from gridlang.solvers.conic.outer import approximate
from gridlang.solvers.conic.probing import probe
from gridlang.solvers.conic.search import Search
from gridlang.solvers.slicing import with_rows

INF = np.inf


def stacked(cones):
    if not cones:
        return None
    matrices, constants = zip(*cones, strict=True)
    starts = np.cumsum([0, *map(len, constants)])
    return Cones(csr_array(np.vstack(matrices) * 1.0), np.concatenate(constants) * 1.0, starts)


def build(cost, bounds, rows=(), cones=(), psd=(), integers=0, **goal):
    """Rows are (lower, coefficients, upper), cones (matrix, constant); integers come first."""
    lower, upper = np.array(bounds, float).T
    return Problem(
        lower,
        upper,
        np.arange(len(cost)) < integers,
        csr_array(np.array([row[1] for row in rows], float).reshape(len(rows), len(cost))),
        np.array([row[0] for row in rows], float),
        np.array([row[2] for row in rows], float),
        (Objective("f", Span("f"), linear=np.array(cost, float), **{"maximize": False, **goal}),),
        cones=stacked(cones),
        semidefinite=stacked(psd),
    )


def linked_blocks(seed, blocks=3, size=3):
    """Balls whose centres and radii move with three shared integers; many choices empty one."""
    random = np.random.default_rng(seed)
    width = 3 + blocks * size
    cones, rows = [], [(-INF, np.arange(width) < 3, 4)]
    for block in range(blocks):
        own = slice(3 + block * size, 3 + (block + 1) * size)
        matrix, cut = np.zeros((size + 1, width)), np.zeros(width)
        matrix[:, :3] = 0.5 * random.normal(size=(size + 1, 3))
        matrix[1:, own] = np.eye(size)
        cones.append((matrix, np.append(1.2, 0.3 * random.normal(size=size))))
        cut[own] = random.normal(size=size)
        rows.append((0.3, cut, INF))
    goal = {"maximize": seed % 3 == 1, "offset": 2.5}
    if seed % 3 == 2:
        curve = np.diag(np.where(np.arange(width) < 3, 0, random.random(width)))
        curve[3:5, 3:5] += 0.4
        goal["quadratic"] = csr_array(curve)
    bounds = [(0, 2)] * 3 + [(-INF, INF)] * (blocks * size)
    return build(random.normal(size=width), bounds, rows, cones, integers=3, **goal)


def choices(problem):
    count = int(problem.integer.sum())
    spans = [range(int(problem.lower[k]), int(problem.upper[k]) + 1) for k in range(count)]
    for choice in itertools.product(*spans):
        lower, upper = problem.lower.copy(), problem.upper.copy()
        lower[:count] = upper[:count] = choice
        yield (
            np.array(choice),
            clarabel.solve(replace(problem, lower=lower, upper=upper), Settings()),
        )


def enumerated(problem):
    goal = problem.objectives[0]
    values = [goal.value(found.x) for _, found in choices(problem) if found.x is not None]
    return (max if goal.maximize else min)(values, default=None)


def by_method(method, problem, **settings):
    search = Search(problem, Settings(**settings))
    root = search.relax(search.problem)
    search.prove(search.floor(root))
    if method == "branching":
        branch_and_bound(search, root)
    elif method == "outer":
        approximate(search, root.x)
    else:
        Decomposition(search, find_layout(search.problem)).solve(root.x)
    return search.answer(method)


def value(problem, answer):
    assert answer.status == "optimal"
    assert violation(problem, answer.x) < 2e-6
    assert (answer.x[problem.integer] % 1 == 0).all()
    return problem.objectives[0].value(answer.x)


@pytest.mark.parametrize("seed", range(9))
def test_every_method_finds_the_enumerated_optimum(seed):
    problem = linked_blocks(seed, size=3 + 2 * (seed % 2))
    best = enumerated(problem)
    for method in ("outer", "benders", "branching"):
        found = by_method(method, problem, gap=1e-6)
        assert value(problem, found) == pytest.approx(best, abs=2e-5), method
    native = scip.solve(problem, Settings(gap=0))
    assert problem.objectives[0].value(native.x) == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize("seed", [0, 2])
def test_cuts_remove_their_own_choice_and_nothing_feasible(seed):
    problem = linked_blocks(seed)
    search, everything = Search(problem, Settings()), list(choices(problem))
    solved = [(z, search.objective.value(a.x)) for z, a in everything if a.x is not None]
    assert 0 < len(solved) < len(everything) - 4
    for choice, answer in everything:
        cut = probe(search, search.problem, search.integers, choice)
        here = 0 if answer.x is None else search.objective.value(answer.x)
        assert (cut.x is None) == (answer.x is None)
        assert cut.level + cut.slope @ choice > here + (1e-5 if cut.x is None else -1e-6)
        for other, cost in solved:
            assert cut.level + cut.slope @ other <= (0 if cut.x is None else cost) + 1e-6


@pytest.mark.parametrize("method", ["outer", "benders", "branching"])
def test_a_feasible_relaxation_with_no_whole_point_is_infeasible(method):
    near_half = [([[0, 0, 0], [1, 0, 0], row], [0.3, -0.5, 0]) for row in ([0, 1, 0], [0, 0, 1])]
    problem = build([1, 1, 1], [(0, 1), (-9, 9), (-9, 9)], cones=near_half, integers=1)
    assert by_method(method, problem).status == "infeasible"


@pytest.mark.parametrize("method", ["outer", "benders", "branching"])
def test_a_loose_target_reports_a_gap_that_covers_the_truth(method):
    for seed in (0, 3, 6):
        problem = linked_blocks(seed)
        found = by_method(method, problem, gap=0.5)
        claimed = value(problem, found)
        assert claimed - found.gap * abs(claimed) <= enumerated(problem) + 1e-6


@pytest.mark.parametrize("seed", [0, 3, 6])
@pytest.mark.parametrize("sign", [1, -1])
def test_blocks_that_share_one_bounded_cost_still_decompose(seed, sign):
    free = linked_blocks(seed)
    goal = free.objectives[0]
    limits = np.sort([[-sign * INF], [sign * (enumerated(free) - goal.offset + 1)]], axis=0)
    problem = with_rows(free, csr_array(sign * goal.linear[None]), *limits)
    aim = replace(goal, linear=np.append([1.0, -2, 3], np.zeros(9)))
    problem = replace(problem, objectives=(aim,))
    assert value(problem, by_method("benders", problem)) == pytest.approx(enumerated(problem))


def nearest_lattice_point(count):
    random = np.random.default_rng(1)
    matrix = np.zeros((count + 1, count + 1))
    matrix[0, -1], matrix[1:, :-1] = 1, random.normal(size=(count, count))
    cone = (matrix, np.append(0, random.normal(size=count)))
    bounds = [(-5, 5)] * count + [(0, INF)]
    return build(np.eye(count + 1)[-1], bounds, cones=[cone], integers=count)


def test_a_time_limit_returns_the_best_plan_with_its_gap():
    problem = nearest_lattice_point(45)
    found = dispatch.solve(problem, Settings(time_limit=2))
    assert found.status == "feasible"
    assert found.gap > 1e-4
    assert violation(problem, found.x) < 1e-6


def test_no_time_at_all_is_not_infeasibility():
    for solver in (dispatch, scip):
        found = solver.solve(nearest_lattice_point(8), Settings(time_limit=0))
        assert (found.status, found.notes[0].code) == ("error", "time-limit")


def test_gurobi_agrees():
    pytest.importorskip("gurobipy")
    from gridlang.solvers.dispatch import solve

    for problem in (linked_blocks(2), nearest_lattice_point(6)):
        theirs = problem.objectives[0].value(solve(problem, Settings("gurobi")).x)
        assert value(problem, dispatch.solve(problem, Settings())) == pytest.approx(theirs, 1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_linear_duals_match_scipy_through_presolve(seed):
    random = np.random.default_rng(seed)
    matrix = random.normal(size=(9, 6))
    matrix[:4] *= np.tril(np.ones((4, 6))) * (np.arange(6) >= np.arange(4)[:, None] - 1)
    limit = matrix @ random.random(6) + np.append(0, random.random(8))
    rows = [(limit[k] if k == 0 else -INF, matrix[k], limit[k]) for k in range(9)]
    cost, sense = random.normal(size=6), 1 - 2 * (seed % 2)
    problem = build(cost, [(-3, 3)] * 6, rows, maximize=sense < 0)
    theirs = linprog(sense * cost, matrix[1:], limit[1:], matrix[:1], limit[:1], (-3, 3))
    ours = clarabel.solve(problem, Settings(duals=True))
    assert ours.x == pytest.approx(theirs.x, abs=1e-5)
    expected = np.append(theirs.eqlin.marginals, theirs.ineqlin.marginals)
    assert ours.duals == pytest.approx(sense * expected, abs=1e-5)
    assert scip.solve(problem, Settings(duals=True)).duals is None


@pytest.mark.parametrize("size", [1e-3, 1, 1e4, 1e6])
def test_a_rotated_cone_with_sides_of_very_different_sizes(size):
    cone = ([[1, 1, 0], [1, -1, 0], [0, 0, 2]], [0, 0, 0])
    problem = build([1, 0, 0], [(0, 1e12), (0, 1.21), (size, 2 * size)], cones=[cone])
    found = clarabel.solve(problem, Settings())
    assert value(problem, found) == pytest.approx(size**2 / 1.21, rel=1e-5, abs=1e-8)


def test_huge_limits_are_not_taken_for_infeasibility_or_a_ray():
    for sense in (1, -1):
        row = (1e12, [1, 2], INF) if sense > 0 else (-INF, [1, 2], 1e12)
        problem = build([sense] * 2, [(0, INF)] * 2, [row], [(np.eye(2), [0, 0])])
        best = 2e12 / 3 if sense > 0 else -1e12
        assert value(problem, clarabel.solve(problem, Settings())) == pytest.approx(best)


def eigenvalue_problem(base, directions=()):
    """The largest t with base + sum(z * direction) - t * I semidefinite, for binary z."""
    at = np.tril_indices(len(base))
    matrix = np.column_stack([*(each[at] for each in directions), -np.eye(len(base))[at]])
    count = len(directions)
    bounds, cost = [(0, 1)] * count + [(-INF, INF)], np.eye(count + 1)[-1]
    return build(cost, bounds, psd=[(matrix, base[at])], integers=count, maximize=True)


def symmetric(count):
    matrices = np.random.default_rng(4).normal(size=(count, 4, 4))
    return matrices + matrices.transpose(0, 2, 1)


@pytest.mark.parametrize("count", [0, 6])
def test_semidefinite_problems_against_eigenvalues(count):
    base, *directions = matrices = symmetric(count + 1)
    best = max(
        np.linalg.eigvalsh(np.tensordot([1, *z], matrices, 1))[0]
        for z in itertools.product((0, 1), repeat=count)
    )
    problem = eigenvalue_problem(base, directions)
    assert value(problem, dispatch.solve(problem, Settings())) == pytest.approx(best, abs=1e-6)


def test_a_numerical_failure_is_not_called_infeasible():
    base, *directions = symmetric(3)
    starved = Settings(options={"max_iter": 0.0})
    problem = replace(linked_blocks(0), integer=np.zeros(12, bool))
    assert clarabel.solve(problem, starved).status == "error"
    found = dispatch.solve(eigenvalue_problem(base, directions), starved)
    assert found.status in ("error", "feasible")


@pytest.mark.parametrize("integers", [0, 1])
@pytest.mark.parametrize("solver", [dispatch, scip])
def test_unbounded_and_infeasible_are_told_apart(solver, integers):
    cone = ([[0, 1, 0], [1, 0, 0]], [0, 0])
    ray = build([0, 0, -1], [(2, 5), (0, 9), (0, INF)], cones=[cone], integers=integers)
    assert solver.solve(ray, Settings()).status == "unbounded"
    empty = replace(ray, upper=np.array([5, 1, INF]))
    assert solver.solve(empty, Settings()).status == "infeasible"


def test_non_convex_terms_go_to_scip():
    one = np.ones(1)
    product = QuadraticRows(csr_array((1, 2)), *np.array([[0], [0], [1]]), one, 6 * one, 6 * one)
    problem = replace(build([2, 3], [(0, 10)] * 2), nonconvex=product)
    assert dispatch.solve(problem, Settings(gap=0)).x == pytest.approx([3, 2], abs=1e-2)
    bowl = build([0, 0], [(-1, 2)] * 2, quadratic=csr_array(np.eye(2)), maximize=True, convex=False)
    assert dispatch.solve(bowl, Settings()).x == pytest.approx([2, 2])
    with pytest.raises(GridError, match="no solver takes semidefinite"):
        dispatch.solve(replace(problem, semidefinite=stacked([([[1, 0]], [0])])), Settings())


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        (clarabel, {"nonsense": 1}),
        (clarabel, {"max_iter": "many"}),
        (clarabel, {"direct_solve_method": "guess"}),
        (scip, {"nonsense": 1}),
        (scip, {"limits/nodes": "many"}),
        (dispatch, {"nonsense": 1}),
    ],
)
def test_bad_options_are_refused(solver, options):
    with pytest.raises(GridError, match="solver-option"):
        solver.solve(linked_blocks(0), Settings(options=options))


def test_ctrl_c_stops_clarabel_at_its_next_step():
    steps = []

    class Solver:
        def set_termination_callback(self, stop):
            self.stop = stop

        def solve(self):
            while len(steps) < 9 and not self.stop(None):
                steps.append(signal.raise_signal(signal.SIGINT) if len(steps) == 2 else None)

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        clarabel._solve_interruptibly(Solver())
    assert signal.signal(signal.SIGINT, usual) is signal.default_int_handler
    assert len(steps) == 3
