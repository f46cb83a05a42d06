"""The overload correction: 1000 segments beside HiGHS, the 630 scenarios, and 2869 buses."""

from __future__ import annotations

import harness
import highspy
import numpy as np
from scipy.sparse import block_array, csr_array, diags_array, eye_array, kron

import gridlang

POINT = harness.HERE.parent / "models/papers/overload/ieee118_operating_point.csv"
UNIT_PRICE = 10

CORRECTION = """
import "papers/overload/ieee118.grid"
set Lines in Branch = {"L8-5", "L60-61"}
param limit[Lines]: MW = {"L8-5": 280, "L60-61": 90}
let method1 = correct(quasi_steady, Lines, limit)
report total = method1.plan.total

set Chosen = method1.Chosen
report flow[l in Lines] = base.flow[l], limit
report factor[l in Lines, g in Chosen] = quasi_steady.dflow_dp[l, g], start[g in Chosen] = p0[g]
report low[g in Chosen] = g.p_min, high[g in Chosen] = g.p_max
report cost2[g in Chosen] = g.cost2, cost1[g in Chosen] = g.cost1
"""


def by_segments(case: gridlang.Result, count: int) -> float:
    """The same MILP as the paper states it. Columns: each unit's segments, moves, then binaries."""
    start, low, high, cost2, cost1, flow, limit, factor = (
        case[name].to_numpy()
        for name in ("start", "low", "high", "cost2", "cost1", "flow", "limit", "factor")
    )
    units, points = len(start), np.linspace(low, high, count + 1).T
    slopes = cost2[:, None] * (points[:, 1:] + points[:, :-1]) + cost1[:, None]
    one, zero, free = eye_array(units), np.zeros(units), np.full(units, np.inf)
    rows = [
        ([kron(one, np.ones((1, count))), -one, None], start - low, start - low),
        ([None, one, diags_array(start - high)], -free, zero),
        ([None, one, diags_array(start - low)], zero, free),
        ([None, csr_array(factor), None], -limit - flow, limit - flow),
        ([None, csr_array(np.ones((1, units))), None], [0], [0]),
    ]
    blocks, lower, upper = zip(*rows, strict=True)
    matrix = block_array(blocks, format="csc")

    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
    model.a_matrix_.value_ = matrix.data
    model.row_lower_, model.row_upper_ = np.concatenate(lower), np.concatenate(upper)
    model.col_cost_ = np.r_[slopes.ravel(), zero, zero + UNIT_PRICE]
    model.col_lower_ = np.r_[np.zeros(slopes.size), low - start, zero]
    model.col_upper_ = np.r_[np.diff(points).ravel(), high - start, zero + 1]
    model.offset_ = float(cost2 @ (low**2 - start**2) + cost1 @ (low - start))
    kinds = highspy.HighsVarType
    model.integrality_ = [kinds.kContinuous] * (slopes.size + units) + [kinds.kInteger] * units

    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("mip_rel_gap", 1e-6)  # gridlang's default
    solver.passModel(model)
    solver.run()
    return solver.getObjectiveValue()


def segments(full: bool) -> None:
    """Ours includes the power flow, the screening and the lowering; the peer has only the MILP."""
    count = 1000 if full else 250
    program = gridlang.loads(CORRECTION)
    data = {"p0": POINT, "voltage0": POINT, "segment_count": count}
    ours = harness.call(f"gridlang, {count} segments", lambda: program.solve(data=data), repeats=3)
    theirs = harness.call("HiGHS, one variable a segment", lambda: by_segments(ours.value, count))
    harness.agree("objective", float(ours.value["total"]), theirs.value, within=1e-5)
    harness.figure("times faster", theirs.wall / ours.wall, at_least=20 if full else None)


def scenarios(full: bool) -> None:
    fewer = [] if full else ["--set", "heavy=150 MW"]
    command = harness.gridlang("solve", "papers/overload_scenarios", "--json", *fewer)
    study = harness.process("gridlang, pairs of overloaded lines", command)
    title = f"minutes for {study.report('scenarios'):g} scenarios"
    harness.figure(title, study.wall / 60, at_most=10 if full else None)


def large_network() -> None:
    network = harness.shared("networks/pglib_opf_case2869_pegase.m")
    command = harness.gridlang("solve", "overload_correction", "--network", network, "--json")
    correction = harness.process("gridlang, correction on 2869 buses", command)
    harness.figure("highest loading after it", correction.report("ac_loading"), at_most=1)
    harness.figure("peak memory, MB", correction.memory, at_most=1000)


def run(full: bool) -> None:
    # A child's peak memory starts from its parent's, so the processes come first.
    large_network()
    scenarios(full)
    segments(full)
