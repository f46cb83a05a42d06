"""Problems written straight as matrices, and SciPy as their independent judge."""

from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array, diags_array, eye_array, hstack, kron, vstack

from gridlang.compiler.arrays import Domain, Set
from gridlang.compiler.problem import Block, Objective, Problem
from gridlang.grammar.diagnostics import Span
from gridlang.solvers.slicing import with_rows
from gridlang.solvers.sparsity import extent

INF = np.inf
SPAN = Span("model.grid", 1, 1)
needs_gurobi = pytest.mark.skipif(not find_spec("gurobipy"), reason="needs gurobipy")
GUROBI = pytest.param("gurobi", marks=needs_gurobi)


def goal(linear, squares=None, maximize=False, offset=0.0):
    if squares is not None:
        squares = np.array(squares, float)
        squares = csr_array(np.diag(squares) if squares.ndim == 1 else squares)
    return Objective("cost", SPAN, maximize, np.array(linear, float), squares, offset)


def problem(bounds, rows=(), goals=(), integer=(), lazy=()):
    """Each row is `(lower, coefficients, upper)`."""
    lower, upper = np.array(bounds, float).reshape(-1, 2).T.copy()
    whole = np.isin(np.arange(len(lower)), integer)
    written = Written(*_stacked(lazy, len(lower))) if lazy else None
    return Problem(lower, upper, whole, *_stacked(rows, len(lower)), tuple(goals), written)


def _stacked(rows, width):
    matrix = np.array([row[1] for row in rows], float).reshape(len(rows), width)
    return csr_array(matrix), *(np.array([row[end] for row in rows], float) for end in (0, 2))


class Written:
    """Lazy rows that are a plain matrix, and that count how many were asked for."""

    blocks = ()

    def __init__(self, matrix, lower, upper):
        self.matrix, self.lower, self.upper = csr_array(matrix), lower, upper
        self.expanded = 0

    def activity(self, x, rows=None):
        return (self.matrix if rows is None else self.matrix[rows]) @ x

    def expand(self, rows):
        self.expanded += len(rows)
        return self.matrix[rows], self.lower[rows], self.upper[rows]

    def extent(self, tags, rows=None):
        return extent(self.matrix if rows is None else self.matrix[rows], tags)

    def links(self):
        return self.matrix


def in_full(model):
    lazy = model.lazy
    if lazy is None:
        return model
    return with_rows(replace(model, lazy=None), lazy.matrix, lazy.lower, lazy.upper)


def optimum(model):
    """SciPy's value of the first objective, or None if it finds no optimum."""
    model, first = in_full(model), model.objectives[0]
    found = milp(
        -first.linear if first.maximize else first.linear,
        constraints=LinearConstraint(model.matrix, model.row_lower, model.row_upper),
        bounds=Bounds(model.lower, model.upper),
        integrality=model.integer,
        options={"mip_rel_gap": 0},
    )
    return first.value(found.x) if found.success else None


def breach(model, x):
    model = in_full(model)
    values = model.matrix @ x
    excess = [model.lower - x, x - model.upper, model.row_lower - values, values - model.row_upper]
    return np.concatenate(excess).max()


def dual_bound(model, duals):
    """The Lagrangian bound on a bounded LP's minimum, which only true duals bring up to it."""
    model, first = in_full(model), model.objectives[0]
    duals = np.where(np.abs(duals) > 1e-9, duals, 0)
    reduced = first.linear - duals @ model.matrix
    limits = np.where(duals > 0, model.row_lower, np.where(duals < 0, model.row_upper, 0))
    return duals @ limits + reduced @ np.where(reduced > 0, model.lower, model.upper) + first.offset


def dispatch(hours, units=6, ramp=0.15, seed=0, store=False, lines=5):
    """Columns `p[g, t]`, then `level[t]` with a store. Line limits are lazy."""
    random = np.random.default_rng(seed)
    hour, gen = Set("Hour", range(hours)), Set("Gen", range(units))
    size, price = random.uniform(50, 100, units), random.uniform(10, 50, units)
    t = np.arange(hours)
    demand = size.sum() * (0.5 + 0.2 * np.sin(2 * np.pi * t / 24) + random.uniform(0, 0.02, hours))
    each, step = (
        eye_array(hours),
        diags_array([-1.0, 1.0], offsets=[0, 1], shape=(hours - 1, hours)),
    )
    matrix = vstack([kron(np.ones((1, units)), each), kron(eye_array(units), step)])
    ramps = np.repeat(ramp * size, hours - 1)
    factors = random.uniform(-1, 1, (lines, units))
    flows = kron(factors, each)
    rating = np.repeat(0.75 * np.abs(factors @ size) + 0.03 * size.sum(), hours)
    upper, cost = np.repeat(size, hours), np.repeat(price, hours)
    columns = [Block("p", SPAN, Domain((gen, hour)), 0)]
    if store:
        drawn = diags_array([-1.0, 1.0], offsets=[0, -1], shape=(hours, hours))
        matrix = hstack([matrix, vstack([drawn, csr_array((len(ramps), hours))])])
        flows = hstack([flows, csr_array((len(rating), hours))])
        columns.append(Block("level", SPAN, Domain((hour,)), len(upper)))
        upper, cost = np.append(upper, np.full(hours, 300.0)), np.append(cost, np.zeros(hours))
    matrix, flows = csr_array(matrix), csr_array(flows)
    matrix.eliminate_zeros()
    flows.eliminate_zeros()
    model = Problem(
        np.zeros(len(upper)),
        upper,
        np.zeros(len(upper), bool),
        matrix,
        np.append(demand, -ramps),
        np.append(demand, ramps),
        (goal(cost),),
        Written(flows, -rating, rating) if lines else None,
        columns=tuple(columns),
    )
    return model, hour
