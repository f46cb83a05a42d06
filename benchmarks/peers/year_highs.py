"""The year as one LP on HiGHS, with line limits and ramps added when broken: CASE HOURS."""

import json
import sys

import case
import highspy
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu


def main(path, hours):
    grid = case.read(path, hours)
    # model begins
    lines, running = len(grid.start), grid.p_max > grid.p_min
    ends = (np.tile(np.arange(lines), 2), np.r_[grid.start, grid.end])
    incidence = sparse.csr_array((np.repeat([1.0, -1.0], lines), ends), (lines, grid.buses))
    to_flow = sparse.diags_array(grid.susceptance) @ incidence
    others = np.arange(grid.buses) != grid.slack
    factors = np.zeros((lines, grid.buses))
    laplacian = (incidence.T @ to_flow)[others][:, others]
    factors[:, others] = splu(laplacian.tocsc()).solve(to_flow[:, others].T.toarray()).T
    shifted = grid.susceptance * grid.shift
    held = np.bincount(grid.home[~running], grid.p_min[~running], grid.buses)
    base = (held - grid.load + incidence.T @ shifted) @ factors.T - shifted
    factors, ramp = factors[:, grid.home[running]], case.RAMP * grid.p_max[running]
    units = len(ramp)

    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("simplex_dual_edge_weight_strategy", 1)
    solver.setOptionValue("small_matrix_value", 1e-12)
    solver.addVars(hours * units, *(np.tile(p[running], hours) for p in (grid.p_min, grid.p_max)))
    columns = np.arange(hours * units).reshape(hours, units)
    solver.changeColsCost(columns.size, columns.ravel(), np.tile(grid.price[running], hours))

    def add(at, values, lower, upper):
        starts = np.arange(len(at)) * at.shape[1]
        solver.addRows(len(at), lower, upper, at.size, starts, at.ravel(), values.ravel())

    demand = grid.load.sum(axis=1) - held.sum()
    add(columns, np.ones(columns.shape), demand, demand)
    while True:
        solver.run()
        p = np.reshape(solver.getSolution().col_value, (hours, units))
        t, line = np.nonzero(np.abs(base + p @ factors.T) > grid.rating + 1e-6)
        s, g = np.nonzero(np.abs(np.diff(p, axis=0)) > ramp + 1e-6)
        if not len(t) + len(s):
            break
        rating, flow = grid.rating[line], base[t, line]
        add(columns[t], factors[line], -rating - flow, rating - flow)
        pairs = np.column_stack([columns[s, g], columns[s + 1, g]])
        add(pairs, np.tile([-1.0, 1.0], (len(s), 1)), -ramp[g], ramp[g])
    cost = solver.getObjectiveValue() + hours * grid.price[~running] @ grid.p_min[~running]
    # model ends
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    print(json.dumps({"cost": cost}))


main(sys.argv[1], int(sys.argv[2]))
