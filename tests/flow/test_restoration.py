"""`ac_restoration` on schedules that pandapower makes, and then judges."""

import json

import numpy as np
import pandapower as pp
import pandapower.networks as cases
import pandas as pd
import pytest

import gridlang
from support import reported, shared, values

AUTUMN = pd.date_range("2025-10-26 01:00", periods=4, freq="h", tz="Europe/Berlin", name="time")


class Peer:
    """A case whose units stand in one table, in the order of their buses."""

    def __init__(self, case):
        self.net = net = getattr(cases, case)()
        self.units = pd.concat([net.gen, net.ext_grid]).sort_values("bus")
        self.names = [f"G{bus + 1}" for bus in self.units.bus]
        self.load = net.load.groupby(net.load.bus + 1).p_mw.sum()

    def loads(self, factors):
        table = np.outer(list(factors.values()), self.load)
        return pd.DataFrame(table, pd.Index(factors, name="Hour"), self.load.index)

    def dispatch(self, factor):
        net = self.net
        net.load.scaling = factor
        pp.rundcopp(net)
        made = pd.concat(
            [
                net.res_gen.p_mw.set_axis(net.gen.bus),
                net.res_ext_grid.p_mw.set_axis(net.ext_grid.bus),
            ]
        )
        return made.sort_index().values

    def in_proportion(self, factors):
        parts = self.units.max_p_mw / self.units.max_p_mw.sum()
        total = self.loads(factors).sum(axis=1)
        return pd.DataFrame(np.outer(total, parts), total.index, self.names)

    def confirm(self, factor, p, voltage, off=()):
        net = self.net
        net.load.scaling = factor
        for table in (net.gen, net.ext_grid):
            names = [f"G{bus + 1}" for bus in table.bus]
            table["p_mw"] = [p[name] for name in names]
            table["vm_pu"] = [voltage[name] for name in names]
            table["in_service"] = [name not in off for name in names]
        pp.runpp(net, numba=False)
        assert net.res_ext_grid.p_mw.values == pytest.approx(net.ext_grid.p_mw.values, abs=1e-4)
        assert net.res_bus.vm_pu.between(net.bus.min_vm_pu - 0.005, net.bus.max_vm_pu + 0.005).all()
        rating = np.sqrt(3) * net.bus.vn_kv[net.line.from_bus].values * net.line.max_i_ka
        assert (net.res_line.p_from_mw.abs() <= 1.01 * rating).all()
        for table, found in ((net.gen, net.res_gen), (net.ext_grid, net.res_ext_grid)):
            for column in ("p_mw", "q_mvar"):
                low, high = table[f"min_{column}"], table[f"max_{column}"]
                margin = 0.01 * np.maximum(low.abs(), high.abs())
                assert found[column].between(low - margin, high + margin)[table.in_service].all()


@pytest.fixture(scope="module")
def thirty():
    return Peer("case30")


def restore(network, **data):
    result = gridlang.load("ac_restoration").solve(network=network, data=data)
    return result, reported(result)


def at(table, hour):
    return {unit: value for (unit, when), value in table.items() if when == hour}


def messages(result):
    return "\n".join(each.message for each in result.diagnostics)


def test_another_tools_schedule_over_a_change_of_clocks(cli):
    peer, factors = Peer("case39"), [0.7, 0.95, 0.8, 0.9]
    pd.DataFrame(map(peer.dispatch, factors), AUTUMN, peer.names).to_csv("schedule.csv")
    pd.DataFrame(np.outer(factors, peer.load), AUTUMN, peer.load.index).to_csv("load.csv")
    tables = ("--set", "p=schedule.csv", "--set", "p_load=load.csv")
    code, out, said = cli("solve", "ac_restoration", "--network", "case39", *tables, "--json")
    assert code == 0, said
    reports = json.loads(out)["reports"]
    assert reports["hours_violating"]["value"] > 0
    p, voltage = (
        {tuple(row[:2]): row[2] for row in reports[name]["rows"]}
        for name in ("restored_p", "restored_voltage")
    )
    hours = list(dict.fromkeys(hour for _, hour in p))
    assert list(map(pd.Timestamp, hours)) == list(AUTUMN)
    for hour, factor in zip(hours, factors, strict=True):
        peer.confirm(factor, at(p, hour), at(voltage, hour))


def test_hours_that_fail_are_named_and_the_others_are_kept(thirty):
    factors = {1: 0.7, 2: 9, 3: 1.38, 4: 1.9}
    result, found = restore("case30", p=thirty.in_proportion(factors), p_load=thirty.loads(factors))
    assert [check.holds for check in result.expectations] == [False, False]
    assert (found["hours_violating"], found["hours_left"]) == (3, 2)
    assert found["why"].keys() == {2, 4}
    assert "no AC power flow" in found["why"][2]
    assert "bus 8" in found["why"][2]
    assert abs(found["flow_left"]["L6-8", 4]) > 32
    assert "L6-8" in messages(result)
    assert found["iterations"] < 20
    assert {hour for _, hour in found["p_change"]} == {3, 4}
    for hour in (1, 3):
        thirty.confirm(
            factors[hour], at(found["restored_p"], hour), at(found["restored_voltage"], hour)
        )


def test_an_hour_that_diverges_at_low_set_points_is_mended(thirty):
    factors = {1: 1.0}
    tables = {"p": thirty.in_proportion(factors), "p_load": thirty.loads(factors)}
    result, found = restore("case30", voltage=0.3, **tables)
    assert "do not converge" in messages(result)
    assert result.ok
    thirty.confirm(1, at(found["restored_p"], 1), at(found["restored_voltage"], 1))


def test_units_that_are_off_or_unavailable_stay_so(thirty):
    factors = {1: 0.9, 2: 1.0}
    p = thirty.in_proportion(factors)
    p.loc[2, "G2"] += p.loc[2, "G22"]
    p.loc[2, "G22"] = 0
    wind = p[["G13"]]
    result, found = restore(
        "case30", p=p, p_load=thirty.loads(factors), p_max=wind, p_min={"G22": {1: 10, 2: 10}}
    )
    assert result.ok
    assert found["restored_p"]["G22", 2] == 0
    for hour, off in ((1, ()), (2, ["G22"])):
        assert found["restored_p"]["G13", hour] <= wind.G13[hour] + 1e-6
        outputs, voltage = at(found["restored_p"], hour), at(found["restored_voltage"], hour)
        thirty.confirm(factors[hour], outputs, voltage, off)


def test_moves_keep_to_the_ramps(thirty):
    factors = {1: 1.3, 2: 1.3, 3: 1.4, 4: 1.3, 5: 1.3}
    tables = {"p": thirty.in_proportion(factors), "p_load": thirty.loads(factors)}

    def steepest(**limit):
        result, _ = restore("case30", **tables, **limit)
        assert result.ok
        return float(abs(result["restored_p"].diff("Hour")).max())

    assert steepest(ramp=8) < 8.08 < steepest()


def test_a_forgotten_load_table_is_noticed(thirty):
    result, _ = restore("case30", p=thirty.in_proportion({1: 1.0, 2: 0.6}))
    assert "check p and p_load, in 2" in messages(result)


def test_an_hour_with_every_unit_off_is_named(thirty):
    p = thirty.in_proportion({1: 1.0, 2: 0.0})
    _, found = restore("case30", p=p, p_min=1)
    assert found["why"].keys() == {2}


def test_several_units_on_a_bus_with_some_off():
    network = shared("networks/pglib_opf_case24_ieee_rts.m")
    plan = values(
        """
        network
        set Hour = {1}
        set Off = {"G1", "G13", "G15.2", "G16"}
        let part = sum(b.p_load for b in Bus) / sum(g.p_max for g in Gen - Off)
        report p[g in Gen, t in Hour] = if g in Off then 0 else part * g.p_max
        """,
        network=network,
    )
    result, found = restore(network, p=pd.Series(plan["p"]))
    assert result.ok
    assert found["hours_violating"] == 1
    assert [found["restored_p"][unit, 1] for unit in ("G1", "G13", "G15.2", "G16")] == [0] * 4
