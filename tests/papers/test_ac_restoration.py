"""The paper's peak weeks, confirmed by pandapower on stand-in data built here a second time.

To confirm the whole years: `GRIDLANG_WHOLE_YEARS=1 pytest tests/papers -k is_restored`.
"""

import os

import numpy as np
import pandapower as pp
import pandapower.networks as cases
import pytest
import yaml

import gridlang
from support import ROOT, solve, values

PAPERS = ROOT / "models/papers"
WEEK = {"Hour": "4704..4871"}
HORIZON, SAMPLE = ({}, 20) if os.environ.get("GRIDLANG_WHOLE_YEARS") else (WEEK, 3)


def load_curve():
    day, hour = np.divmod(np.arange(8760), 24)
    turn = 2 * np.pi * (day - 200) / 365
    season = 0.86 + 0.1 * np.cos(2 * turn) + 0.04 * np.cos(turn)
    daily = 0.82 - 0.14 * np.cos(np.pi * (hour - 3) / 12) - 0.06 * np.cos(np.pi * (hour - 4) / 6)
    curve = season * np.where(day % 7 >= 5, 0.92, 1) * daily
    return curve / curve.max()


class StandIn:
    def __init__(self, buses):
        self.net = net = getattr(cases, f"case{buses}")()
        self.peak = {30: 1.3, 118: 0.9}[buses]
        self.rating = 300.0
        if buses == 30:
            kv = net.bus.vn_kv[net.line.from_bus].values
            self.rating = np.sqrt(3) * kv * net.line.max_i_ka.values
        units = sorted(
            (unit.bus, unit.max_p_mw, max(2 * unit.max_q_mvar, 0.6 * unit.max_p_mw), slack)
            for table, slack in ((net.gen, False), (net.ext_grid, True))
            for unit in table.itertuples()
        )
        self.q_max = np.array([unit[2] for unit in units])
        net.gen, net.ext_grid = net.gen[:0], net.ext_grid[:0]
        for bus, p_max, q_max, slack in units:
            own = pp.create_bus(net, net.bus.vn_kv[bus])
            pp.create_impedance(net, bus, own, 0, 0.1, sn_mva=max(p_max, q_max))
            pp.create_gen(net, own, 0, slack=slack)

    def passes(self, hour, p, voltage):
        net = self.net
        ripple = 1 + 0.05 * np.sin(2 * np.pi * hour / 101 + net.load.bus + 1)
        net.load.scaling = self.peak * load_curve()[hour] * ripple
        net.gen.p_mw, net.gen.vm_pu = p, voltage
        pp.runpp(net, numba=False, trafo_model="pi")
        assert net.res_gen.p_mw.values == pytest.approx(p, abs=1e-4)
        return bool(
            net.res_bus.vm_pu.between(0.945, 1.055).all()
            and (net.res_gen.q_mvar.abs() <= 1.01 * self.q_max).all()
            and (net.res_line.p_from_mw.abs() <= 1.01 * self.rating).all()
            and (net.res_trafo.p_hv_mw.abs() <= 1.01 * 300).all()
        )


@pytest.mark.parametrize("method", ["dc", "lpf"])
@pytest.mark.parametrize("buses", [30, 118])
def test_the_schedule_is_restored(buses, method):
    case = yaml.safe_load((PAPERS / f"ac_restoration_{buses}_{method}.yaml").read_text())
    text = (PAPERS / case["model"]).read_text().replace('"study', '"papers/restoration/study') + (
        "report run.before.violating, run.before.output, run.before.voltage,"
        " run.after.output, run.after.voltage"
    )
    result = solve(text, network=case["network"], data=case["data"] | HORIZON)
    assert [check.holds for check in result.expectations] == [True, True]

    stand_in, violating = StandIn(buses), result["run.before.violating"]
    hours = violating.Hour.values[violating.values.astype(bool)]
    for hour in hours[:: len(hours) // SAMPLE]:
        for state, passes in (("before", False), ("after", True)):
            p, voltage = (
                result[f"run.{state}.{name}"].sel(Hour=hour).values
                for name in ("output", "voltage")
            )
            assert stand_in.passes(hour, p, voltage) == passes


def test_the_checks_fail_on_other_data():
    program = gridlang.load("papers/ac_restoration_30_dc")
    result = program.solve(data={**WEEK, "peak_load": 1.25})
    assert [check.holds for check in result.expectations] == [False, True]


@pytest.mark.parametrize("name", ["load_sweep", "random_loads"])
def test_the_sweeps_restore_every_member(name):
    data = {"Hour": "4811..4812", **({"Draw": "1..2"} if name == "random_loads" else {})}
    result = gridlang.load(f"papers/ac_restoration_{name}").solve(data=data)
    assert not result["hours_left"].any()
    assert result["violating_hours"].any()
    assert len(set(result["dispatch_cost"].values)) == result["dispatch_cost"].size


PFR = """
    import "papers/restoration/study.grid"
    let run = study("dc", level[b in Bus] = 1.3)
    let flow = run.dc_plan.flow
"""


def test_fast_pfr_meets_its_reference_objective():
    result = solve(PFR + "report distance = run.pfr.distance", network="case30", data=WEEK)
    assert float(result["distance"]) == pytest.approx(374.5509, rel=1e-5)


def test_elastic_fast_pfr_gives_way_only_where_it_must():
    found = values(
        PFR
        + """
    let heavy = 4 * run.q_load
    report hard = run.pfr.distance, overloaded = (solve FastPfr(Hour, flow, heavy)).feasible
    let light = solve ElasticFastPfr(Hour, flow, run.q_load)
    let strained = solve ElasticFastPfr(Hour, flow, heavy)
    report light.elastic, short = sum(abs(strained.unbalanced))
    """,
        network="case30",
        data={"Hour": [4812]},
    )
    assert found["light.elastic"] == pytest.approx(found["hard"])
    assert not found["overloaded"]
    assert found["short"] > 1


def test_exact_pfr_lies_near_the_fast_one():
    result = solve(
        PFR
        + """
    let exact = solve Pfr(Hour, flow, run.q_load) { solver(gap = 1%, time_limit = 20 s) }
    let apart[b in Bus, t in Hour] = abs(exact.voltage[b, t] - sqrt(run.pfr.square[b, t]))
    report exact.distance, fast = run.pfr.distance
    report furthest = max(apart)
    """,
        network="case30",
        data={"Hour": [4812]},
    )
    assert float(result["fast"]) == pytest.approx(2.761, abs=1e-3)
    assert float(result["exact.distance"]) == pytest.approx(2.918, rel=0.01)
    assert float(result["furthest"]) == pytest.approx(0.017, abs=1e-3)
