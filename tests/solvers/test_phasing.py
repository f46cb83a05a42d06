import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

import gridlang
from gridlang.grammar.diagnostics import GridError
from support import shared, solve

RAMPED = """
    set Hour = 0..11
    param demand[Hour] = 10
    param ramp = 4
    param chosen[Hour] = 0
    model Dispatch {
        var slow[Hour] in [0, 40] default 10
        var fast[Hour] in [0, 5]
        constraint balance[t in Hour]: slow[t] + fast[t] == demand[t]
        constraint ramping[t in Hour if t > 0]: abs(slow[t] - slow[t - 1]) <= ramp
        minimize cost: sum(slow[t] + 3 * fast[t] for t in Hour)
    }
"""
CHOSEN = "phase t in Hour where chosen[t] == 1"


def phased(block, model=RAMPED, reports="plan.slow, plan.cost, plan.solved", **data):
    return solve(f"{model}\nlet plan = solve Dispatch {{ {block} }}\nreport {reports}", data=data)


def values(result, name):
    return result[f"plan.{name}"].values


def warnings_of(result):
    return [d.message for d in result.diagnostics if d.code == "window-unsolved"]


def rolled_by_hand(demand, length, overlap):
    """`slow` from one LP a window, written with SciPy."""
    slow = []
    for start in range(0, len(demand), length):
        need = np.array(demand[start : start + length + overlap])
        step = np.eye(len(need)) - np.eye(len(need), k=-1)
        before = np.eye(len(need))[0] * (slow[-1] if slow else 0)
        rows = slice(0 if slow else 1, None)
        limits = np.concatenate([(4 + before)[rows], (4 - before)[rows]])
        bounds = np.column_stack([np.maximum(need - 5, 0), need])
        found = linprog(
            -np.ones(len(need)), np.vstack([step[rows], -step[rows]]), limits, bounds=bounds
        )
        slow += list(found.x[:length])
    return slow


@pytest.mark.parametrize(("length", "overlap"), [(3, 2), (4, 2), (5, 3), (1, 2)])
def test_rolling_windows_agree_with_rolling_by_hand(length, overlap):
    demand = [10, 16, 22, 24, 18, 13, 12, 19, 21, 15, 10, 9]
    result = phased(f"phase Hour by {length} overlap {overlap}", demand=dict(enumerate(demand)))
    assert result.status == "feasible"
    assert values(result, "slow") == approx(rolled_by_hand(demand, length, overlap))


@pytest.mark.parametrize(
    "block", ["phase Hour by 12", "phase Hour by 3 drop ramping", "phase t in Hour where true"]
)
def test_optimal_only_where_proven(block):
    assert phased(block).status == "optimal"


def test_an_infeasible_window_takes_back_earlier_choices():
    demand = {5: 14, 6: 7}
    result = phased("phase Hour by 3", demand=demand)
    assert result.status == "feasible"
    assert values(result, "slow")[5:7] == approx([11, 7])


def test_a_hopeless_window_is_named():
    result = phased("phase Hour by 3", reports="plan.cost", demand={7: 99})
    assert result.status == "infeasible"
    assert "Hour 6..8" in str(result.diagnostics)


def test_duals_come_from_the_window_that_was_kept():
    reports = "price[t in Hour] = dual(plan.balance[t])"
    result = phased("phase Hour by 4 overlap 2", reports=reports, demand={0: 44, 1: 38}, ramp=99)
    assert result["price"].values == approx([3] + [1] * 11)


def test_storage_and_commitment_carry_over():
    model = """
        set Hour = 0..23
        param price[t in Hour] = 10 + 8 * sin(t)
        model Dispatch {
            var on[Hour]: binary
            var p[Hour] in [0, 10]
            var level[Hour] in [0, 12]
            constraint running[t in Hour]: 6 * on[t] <= p[t] <= 10 * on[t]
            constraint stays[t in Hour if t >= 2]: on[t] >= on[t - 1] - on[t - 2]
            constraint store[t in Hour]: level[t] == (if t == 0 then 0 else level[t - 1]) + p[t] - 4
            minimize cost: sum(price[t] * p[t] for t in Hour)
        }
    """
    reports = "plan.on, plan.p, plan.level, plan.cost"
    result = phased("phase Hour by 5 overlap 1", model, reports)
    on = values(result, "on")
    assert values(result, "level") == approx(np.cumsum(values(result, "p") - 4), abs=1e-6)
    assert (on[2:] >= on[1:-1] - on[:-2]).all()
    assert values(result, "cost") >= values(phased("", model, reports), "cost") - 1e-6


def test_a_cost_on_the_next_change_waits_for_the_next_window():
    model = """
        set Hour = 0..5
        model Dispatch {
            var p[t in Hour] in [t, 9]
            minimize cost: sum(p) + sum(0.1 * abs(p[t + 1] - p[t]) for t in Hour if t < 5)
        }
    """
    result = phased("phase Hour by 2", model, "plan.p, plan.cost")
    assert values(result, "p") == approx(range(6))
    assert values(result, "cost") == approx(15.5)


def test_chosen_hours_alone_move_and_rows_across_the_edge_hold():
    result = phased(CHOSEN, demand={3: 18, 9: 99}, chosen={3: 1})
    assert result.status == "feasible"
    assert values(result, "slow") == approx([10] * 3 + [14] + [10] * 8)
    assert values(result, "solved").all()


def test_reach_frees_the_neighbours():
    demand = {2: 14, 3: 18, 4: 14, 5: 12}
    result = phased(f"{CHOSEN} reach 1", demand=demand, chosen={3: 1})
    assert values(result, "slow")[1:6] == approx([10, 14, 18, 14, 10])


def test_an_infeasible_run_is_widened():
    result = phased(CHOSEN, demand={2: 14, 3: 22, 4: 14}, chosen={3: 1})
    assert values(result, "slow")[1:6] == approx([10, 14, 18, 14, 10])
    assert not warnings_of(result)


def test_an_hour_that_cannot_be_mended_is_named_and_the_others_are_kept():
    demand = {2: 12, 3: 99, 4: 13, 8: 25, 10: 11}
    result = phased(CHOSEN, demand=demand, chosen=dict.fromkeys(demand, 1))
    assert result.status == "feasible"
    assert np.flatnonzero(values(result, "solved") == 0).tolist() == [3, 8]
    assert values(result, "slow")[list(demand)] == approx([12, 10, 13, 10, 11])
    assert "Hour 3, 8 had no solution" in warnings_of(result)[0]


def test_nothing_chosen_leaves_the_defaults():
    assert values(phased(CHOSEN), "cost") == approx(120)


def test_a_cost_across_the_edge_counts():
    model = """
        set Hour = 0..4
        param chosen[t in Hour] = t == 2
        model Dispatch {
            var p[Hour] in [0, 9] default 5
            minimize cost: sum(1.5 * p[t] for t in Hour)
                + sum(max(p[t] - p[t - 1], p[t - 1] - p[t]) for t in Hour if t > 0)
        }
    """
    assert values(phased(CHOSEN, model, "plan.p"), "p") == approx([5] * 5)


@pytest.mark.parametrize("form", ["phase Hour by 4 overlap 1", CHOSEN])
@pytest.mark.parametrize(
    ("addition", "name"),
    [
        ("constraint energy: sum(slow) <= 200", "`energy`"),
        ("constraint cycle: slow[0] == slow[11]", "cycle"),
        ("var peak >= 0 constraint under[t in Hour]: slow[t] <= peak", "peak"),
    ],
)
def test_what_spans_the_horizon_cannot_be_phased(form, addition, name):
    with pytest.raises(GridError) as caught:
        phased(f"{form}\n{addition}", chosen={3: 1})
    (found,) = caught.value.diagnostics
    assert (found.code, found.span.line) == ("unphaseable", 15)
    assert found.message.startswith(name)


def test_a_variable_of_one_window_needs_no_time():
    block = """phase Hour by 6  var peak[0..1] >= 0  drop cost
        constraint under[t in Hour]: slow[t] <= peak[floor(t / 6)]
        minimize peaks: sum(peak)"""
    assert values(phased(block, reports="plan.peak", demand={8: 12}), "peak") == approx([5, 7])


@pytest.mark.parametrize(
    ("block", "within"), [("", 1e-9), ("{ phase Hour by 168 overlap 24 }", 1e-4)]
)
def test_a_month_of_the_118_bus_year(block, within):
    text = shared("examples/year.grid").read_text()
    text = text.replace("0..8759", "0..719").replace("{ phase Hour by 168 overlap 24 }", block)
    result = gridlang.loads(text).solve(network=shared("networks/pglib_opf_case118_ieee.m"))
    assert result["plan.cost"] == approx(55045144.12, rel=within)


def test_chosen_hours_watch_their_own_lines():
    text = shared("examples/year.grid").read_text().replace("0..8759", "0..47")
    text = text.replace("Hour by 168 overlap 24", "t in Hour where t == 14 or t == 38 drop ramping")
    network = shared("networks/pglib_opf_case118_ieee.m")
    result = gridlang.loads(text).solve(network=network)
    alone = text.replace("0..47", "{14, 38}").replace(
        "phase t in Hour where t == 14 or t == 38", ""
    )
    assert result["plan.cost"] == approx(
        gridlang.loads(alone).solve(network=network)["plan.cost"].item()
    )
