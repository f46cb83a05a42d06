"""Problems made by hand, so that the expected optimum comes from SciPy and not from gridlang."""

from dataclasses import replace
from datetime import datetime

import highspy
import linopy
import numpy as np
import pyscipopt
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from gridlang.compiler.arrays import Domain, Set
from gridlang.compiler.problem import Block, Cones, Objective, Problem, QuadraticRows
from gridlang.compiler.units import parse_unit
from gridlang.export.files import write_problem
from gridlang.export.linopy_model import to_linopy
from gridlang.grammar.diagnostics import GridError, Span

HERE = Span("model.grid", 3, 1)
AWKWARD = Set("Unit", ["L6-11", "L6_11", "a b", "50%", "北京", "=cmd", "x,y", "", 7, "$1\n*"])
HOURS = Set("Hour", [datetime(2026, 1, 1, hour) for hour in range(3)])
FORMATS = ["lp", "mps", "nc", "linopy"]


def blocks(*described):
    made, start = [], 0
    for name, domain, unit in described:
        made.append(Block(name, HERE, domain, start, unit and parse_unit(unit)))
        start += len(domain)
    return tuple(made)


def random_problem(seed):
    rng = np.random.default_rng(seed)
    columns = blocks(
        ("inflow", Domain((AWKWARD,)), "kW"),
        ("link", Domain((HOURS, HOURS), np.array([1, 2, 5, 7])), None),
        ("free", Domain(), "%"),
        ("e1", Domain((HOURS,)), None),
    )
    rows = blocks(
        ("balance", Domain((AWKWARD,)), "kW"), ("end", Domain((HOURS,), np.r_[0, 2]), None)
    )
    matrix = rng.integers(-3, 4, (12, 18)) * (rng.random((12, 18)) < 0.4)
    activity = matrix @ rng.integers(-2, 3, 18)
    below, above = rng.choice([0, 1.5, np.inf], (2, 12))
    objective = Objective("cost", HERE, seed % 2, rng.normal(size=18), offset=12.5)
    return Problem(
        np.full(18, -4.0), np.full(18, 5.0), np.arange(18) >= 15, csr_array(matrix.astype(float)),
        activity - below, activity + above, (objective,), columns=columns, rows=rows,
    )  # fmt: skip


def small(linear, **parts):
    count = len(linear)
    plain = Problem(
        np.full(count, -10.0), np.full(count, 10.0), np.zeros(count, bool), csr_array((0, count)),
        np.zeros(0), np.zeros(0), (Objective("cost", HERE, False, np.array(linear, float)),),
        columns=blocks(("x", Domain((Set("S", range(count)),)), "kW")),
    )  # fmt: skip
    return replace(plain, **parts)


def read_by_highs(problem, path):
    write_problem(problem, path)
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    return highs


def optimum(problem, form, folder):
    """The objective that another tool finds, or None if it finds the model infeasible."""
    path = folder / f"model.{form}"
    if form in ("lp", "mps"):
        highs = read_by_highs(problem, path)
        is_infeasible = highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible
        return None if is_infeasible else highs.getObjectiveValue()
    if form == "nc":
        write_problem(problem, path)
    model = linopy.read_netcdf(path) if form == "nc" else to_linopy(problem)
    api = "direct" if form == "nc" else "lp"
    _, condition = model.solve("highs", io_api=api, output_flag=False, mip_rel_gap=0)
    return None if condition == "infeasible" else model.objective.value


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("seed", range(3))
def test_the_optimum_is_that_of_the_matrices(form, seed, tmp_path):
    problem = random_problem(seed)
    objective = problem.objectives[0]
    expected = milp(
        -objective.linear if objective.maximize else objective.linear,
        constraints=LinearConstraint(problem.matrix, problem.row_lower, problem.row_upper),
        bounds=Bounds(problem.lower, problem.upper),
        integrality=problem.integer,
        options={"mip_rel_gap": 0},
    )
    assert optimum(problem, form, tmp_path) == pytest.approx(objective.value(expected.x), abs=1e-5)


@pytest.mark.parametrize("form", FORMATS)
def test_a_quadratic_objective_keeps_its_cross_terms_offset_and_unit(form, tmp_path):
    square, linear = np.array([[2.0, 0.5], [0.5, 1.0]]), np.array([1.0, -3.0])
    objective = Objective(
        "cost", HERE, False, linear, csr_array(square), 7.0, unit=parse_unit("kW")
    )
    best = np.linalg.solve(2 * square, -linear)
    found = optimum(small(linear, objectives=(objective,)), form, tmp_path)
    assert found == pytest.approx(1000 * objective.value(best), rel=1e-6)


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize(("entry", "lower", "upper"), [(0, 7, 7), (0, -np.inf, -1), (1, 2, 1)])
def test_a_row_that_cannot_hold_keeps_the_model_infeasible(form, entry, lower, upper, tmp_path):
    limits = {"row_lower": np.array([lower], float), "row_upper": np.array([upper], float)}
    problem = small([1.0], matrix=csr_array(np.array([[entry]], float)), **limits)
    assert optimum(problem, form, tmp_path) is None


@pytest.mark.parametrize("form", FORMATS)
def test_a_model_without_an_objective_solves(form, tmp_path):
    assert optimum(small([1.0], objectives=()), form, tmp_path) == 0


@pytest.mark.parametrize(
    ("form", "wanted"),
    [
        ("mps", {"inflow[L6-11]", "inflow[L6_11]", "inflow[a_b]", "inflow[50%]", "inflow[北京]"}),
        ("lp", {"_inflow(L6_11~2)", "_inflow(L6_11)", "_inflow(50%)", "_inflow(北京)", "_free"}),
    ],
)
def test_names_stay_readable_and_distinct(form, wanted, tmp_path):
    read = read_by_highs(random_problem(0), tmp_path / f"model.{form}").getLp()
    assert wanted <= set(read.col_names_)
    assert len(set(read.col_names_)) == 18
    assert all(name.startswith(("balance", "end", "_end")) for name in read.row_names_)


def test_linopy_variables_have_their_sets_masks_and_units():
    before = linopy.options["semantics"]
    model = to_linopy(random_problem(0))
    assert model.variables["link"].dims == ("Hour", "Hour_2")
    assert np.flatnonzero(model.variables["link"].labels >= 0).tolist() == [1, 2, 5, 7]
    assert model.variables["inflow"].upper.sel(Unit="a b") == 5000
    assert linopy.options["semantics"] == before


def test_a_very_sparse_variable_is_not_stored_over_its_whole_product():
    many = Set("Branch", range(20_000))
    columns = blocks(("x", Domain((many, many), np.array([1, 20_003])), None))
    variable = to_linopy(small([1, 1], columns=columns)).variables["x"]
    assert list(variable.indexes["x_"]) == ["0, 1", "1, 3"]


def disc():
    """`norm(x0 - 1, x1) <= 2`."""
    matrix = csr_array(np.array([[0.0, 0], [1, 0], [0, 1]]))
    return Cones(matrix, np.array([2.0, -1, 0]), np.array([0, 3]), blocks(("disc", Domain(), None)))


def hyperbola():
    """`1 <= x0 * x1 <= 4`, with the product given in two halves."""
    pair = np.array([0, 1])
    return QuadraticRows(
        csr_array((1, 2)), np.array([0, 0]), pair, pair[::-1], np.array([0.5, 0.5]),
        np.array([1.0]), np.array([4.0]), blocks(("area", Domain(), None)),
    )  # fmt: skip


@pytest.mark.parametrize("form", ["lp", "mps"])
@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        (small([3, 4], cones=disc()), 3 - 2 * 5),
        (small([1, 4], nonconvex=hyperbola(), lower=np.zeros(2)), 4),
        (
            small(
                [0, 1],
                nonconvex=hyperbola(),
                cones=disc(),
                lower=np.r_[2.5, 0],
                upper=np.r_[2.5, 9],
            ),
            0.4,
        ),
    ],
)
def test_scip_reads_quadratic_rows(problem, expected, form, tmp_path):
    path = tmp_path / f"model.{form}"
    write_problem(problem, path)
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.setParam("limits/gap", 1e-6)
    model.optimize()
    assert model.getObjVal() == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "parts", "code"),
    [
        ("model.nc", {"cones": disc()}, "cannot-export"),
        ("model.lp", {"semidefinite": disc()}, "cannot-export"),
        ("model.txt", {}, "unknown-format"),
    ],
)
def test_a_refusal_leaves_the_earlier_file(name, parts, code, tmp_path):
    (tmp_path / name).write_text("earlier")
    with pytest.raises(GridError) as failure:
        write_problem(small([1, 1], **parts), tmp_path / name)
    assert failure.value.diagnostics[0].code == code
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_writing_in_pieces_changes_nothing(suffix, tmp_path, monkeypatch):
    whole, in_pieces = tmp_path / f"whole.{suffix}", tmp_path / f"pieces.{suffix}"
    write_problem(random_problem(1), whole)
    monkeypatch.setattr("gridlang.export.sheet._AT_ONCE", 4)
    write_problem(random_problem(1), in_pieces)
    assert in_pieces.read_bytes() == whole.read_bytes()
