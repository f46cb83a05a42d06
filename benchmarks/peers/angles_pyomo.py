"""The angle form in Pyomo, compiled to sparse matrices; solved if asked: CASE HOURS [solve]."""

import json
import sys

import case
import numpy as np
import pyomo.environ as pyo
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat


def build(grid, hours):
    # model begins
    lists = {name: np.asarray(values).tolist() for name, values in vars(grid).items()}
    start, end, shift, load = (lists[name] for name in ("start", "end", "shift", "load"))
    p_min, p_max, rating = (lists[name] for name in ("p_min", "p_max", "rating"))
    susceptance, price = lists["susceptance"], lists["price"]
    hour, bus, gen, line = range(hours), range(grid.buses), range(len(p_max)), range(len(end))
    units, leaving, arriving = (
        [np.flatnonzero(ends == b).tolist() for b in bus]
        for ends in (grid.home, grid.start, grid.end)
    )
    m = pyo.ConcreteModel()
    m.p = pyo.Var(gen, hour, bounds=lambda m, g, t: (p_min[g], p_max[g]))
    m.flow = pyo.Var(line, hour, bounds=lambda m, k, t: (-rating[k], rating[k]))
    m.angle = pyo.Var(bus, hour)
    m.reference = pyo.Constraint(hour, rule=lambda m, t: m.angle[grid.slack, t] == 0)

    @m.Constraint(line, hour)
    def ohm(m, k, t):
        across = m.angle[start[k], t] - m.angle[end[k], t] - shift[k]
        return m.flow[k, t] == susceptance[k] * across

    @m.Constraint(bus, hour)
    def balance(m, b, t):
        supply = sum(m.p[g, t] for g in units[b]) + sum(m.flow[k, t] for k in arriving[b])
        return supply - sum(m.flow[k, t] for k in leaving[b]) == load[t][b]

    @m.Constraint(gen, hour[1:])
    def ramping(m, g, t):
        return -case.RAMP * p_max[g], m.p[g, t] - m.p[g, t - 1], case.RAMP * p_max[g]

    m.cost = pyo.Objective(expr=pyo.quicksum(price[g] * m.p[g, t] for g in gen for t in hour))
    # model ends
    return m


def main(path, hours, solve):
    model = build(case.read(path, hours), hours)
    matrices = LinearStandardFormCompiler().write(
        model, format=StandardFormFormat.EXTENDED_MIXED_STANDARD_FORM
    )
    found = {"variables": matrices.A.shape[1]}
    if solve:
        pyo.assert_optimal_termination(pyo.SolverFactory("appsi_highs").solve(model))
        found["cost"] = pyo.value(model.cost)
    print(json.dumps(found))


main(sys.argv[1], int(sys.argv[2]), "solve" in sys.argv[3:])
