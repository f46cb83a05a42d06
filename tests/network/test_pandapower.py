import copy
import json
import sys

import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pandas as pd
import pytest
from pandapower.control import ConstControl
from pandapower.io_utils import to_dict_of_dfs
from pandapower.toolbox import nets_equal

from gridlang.flow.powerflow import powerflow
from gridlang.grammar.diagnostics import GridError
from gridlang.network import cache
from gridlang.network.pandapower.tables import bus_labels
from gridlang.network.read import read_network

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(scope="module")
def original():
    """Every kind of element that we model, on sparse bus numbers."""
    net = pp.create_empty_network(sn_mva=10)
    for index, kv in {7: 110, 3: 110, 50: 110, 51: 110, 9: 20, 11: 20, 12: 10, 900: 110}.items():
        pp.create_bus(net, kv, index=index)
    pp.create_ext_grid(net, 7, vm_pu=1.02, va_degree=10, min_p_mw=-100, max_p_mw=100)
    cable = {"length_km": 8, "std_type": "N2XS(FL)2Y 1x120 RM/35 64/110 kV"}
    pp.create_line(net, 7, 3, **cable, in_service=False)
    pp.create_line(net, 7, 3, **cable, parallel=2, max_loading_percent=15)
    for ends in ((3, 50), (7, 51), (50, 51), (3, 900)):
        pp.create_line(net, *ends, **cable)
    pp.create_switch(net, 3, pp.create_line(net, 3, 51, **cable), "l", closed=False)
    pp.create_switch(net, 50, 51, "b")
    pp.create_switch(net, 9, 11, "b", z_ohm=0.8)
    pp.create_transformer(net, 3, 9, "40 MVA 110/20 kV", tap_pos=2)
    pp.create_switch(net, 9, pp.create_transformer(net, 7, 9, "25 MVA 110/20 kV"), "t", False)
    pp.create_transformer3w(net, 50, 11, 12, "63/25/38 MVA 110/20/10 kV", tap_pos=-1)
    net.trafo["shift_degree"] = 2.0
    net.trafo["leakage_reactance_ratio_hv"] = 0.3
    pp.create_impedance(net, 7, 50, 0.01, 0.05, 100, bf_pu=0.02, bt_pu=0.01)
    net.bus.loc[900, "in_service"] = False
    for bus, p in {51: 30, 9: 12, 12: 6, 900: 99}.items():
        pp.create_load(net, bus, p, p / 4, scaling=0.9)
    free = {"controllable": True, "min_q_mvar": -9, "max_q_mvar": 9}
    pp.create_gen(net, 51, 10, 1.02, min_p_mw=0, max_p_mw=40, **free)
    pp.create_gen(net, 3, 2, 1.02, controllable=False)
    pp.create_sgen(net, 9, 3, 1)
    pp.create_sgen(net, 11, 2, 0.5, min_p_mw=0, max_p_mw=5, **free)
    pp.create_storage(net, 12, 1, 4, min_p_mw=-2, max_p_mw=3, **free)
    pp.create_shunt(net, 9, -2, 0.1, step=2, max_step=3, vn_kv=21)
    pp.create_ward(net, 3, 1, 0.5, 0.2, 0.1)
    pp.create_motor(net, 12, 0.5, 0.9)
    for kind, element, price in (("ext_grid", 0, 20), ("gen", 0, 45), ("sgen", 1, 30)):
        pp.create_poly_cost(net, element, kind, price, cp2_eur_per_mw2=0.01)
    pp.create_poly_cost(net, 0, "storage", -25)
    return net


@pytest.fixture
def net(original):
    return copy.deepcopy(original)


def assert_same_flow(grid, net, **options):
    pp.runpp(net, numba=False, **options)
    flow, rows = powerflow(grid, {}), grid.buses.set.find(bus_labels(net.bus))
    result = net.res_bus[rows >= 0]
    assert flow.member("voltage").grid()[rows[rows >= 0]] == pytest.approx(result.vm_pu, abs=1e-7)
    angles = np.degrees(flow.member("angle").grid()[rows[rows >= 0]])
    assert angles == pytest.approx(result.va_degree, abs=1e-5)


def test_every_element_flows_as_in_pandapower(net):
    pp.create_xward(net, 9, 1, 1, 0.1, 0.1, r_ohm=0.5, x_ohm=5, vm_pu=1.0)
    assert_same_flow(read_network(net), net)


def test_labels_and_members(net):
    grid = read_network(net)
    assert grid.buses.set.labels == (7, 3, 50, 9, 11, 12, 901)
    assert grid.gens.set.labels == ("G7", "G3", "G51", "G11", "G12")
    assert grid.attribute("Gen", "bus").values.labels() == [7, 3, 50, 11, 12]
    assert grid.branches.set.labels[:4] == ("L7-3.2", "L3-50", "L7-51", "L3-9")
    assert (grid.gens.p_min[-1], grid.gens.p_max[-1], grid.gens.cost1[-1]) == (-3, 2, 25)


def test_the_users_net_is_left_alone(net):
    pp.create_ext_grid(net, 9)
    before = copy.deepcopy(net)
    read_network(net)
    assert nets_equal(net, before, check_dtype=True)
    assert net.keys() == before.keys()


@pytest.mark.parametrize("side", ["hv_bus", "mv_bus"])
def test_an_open_winding(side, net):
    pp.create_switch(net, net.trafo3w[side][0], 0, "t3", closed=False)
    assert_same_flow(read_network(net), net)


def test_the_pi_model_by_edit_or_by_option(net, same_grid):
    net.switch["closed"] = True
    tee = read_network(net)
    labels = tee.branches.set.labels
    edited = tee.edited("change", "Branch", labels, {"t_model": [False] * len(labels)})
    assert_same_flow(edited, net, trafo_model="pi")
    pp.set_user_pf_options(net, trafo_model="pi")
    same_grid(edited, read_network(net))


def test_a_second_external_grid_keeps_its_infeed(net):
    pp.create_ext_grid(net, 9, vm_pu=1.0, va_degree=7)
    grid = read_network(net)
    assert "G9" in grid.warnings[0].message
    assert_same_flow(grid, net)


@pytest.mark.parametrize("name", ["case118", "mv_oberrhein"])
def test_bundled_cases_flow_as_in_pandapower(name):
    assert_same_flow(read_network(name), getattr(pn, name)())


def to_excel(net, path):
    """pandapower's own sheets, written without its optional xlsxwriter."""
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        for name, table in to_dict_of_dfs(net, include_empty_tables=False).items():
            table.to_excel(book, sheet_name=name)


@pytest.mark.parametrize(("name", "save"), [("n.json", pp.to_json), ("n.xlsx", to_excel)])
def test_files(name, save, net, tmp_path, same_grid):
    net.bus["name"] = ["NA", "007", "7", "Süd", "e", "f", "g", "h"]
    pp.create_pwl_cost(net, 1, "gen", [[0, 1, 10], [1, 3, 20]])
    save(net, str(tmp_path / name))
    grid = read_network(name, tmp_path)
    same_grid(grid, read_network(net))
    assert grid.buses.set.labels[:3] == ("NA", "007", 7)
    assert grid.value("curve_cost").values.tolist() == [0, 10, 50]


def test_settings_saved_as_text(net, tmp_path, same_grid):
    content = json.loads(pp.to_json(net))
    content["_object"] |= {"f_hz": str(net.f_hz), "sn_mva": str(net.sn_mva)}
    (tmp_path / "net.json").write_text(json.dumps(content))
    same_grid(read_network(tmp_path / "net.json"), read_network(net))


def test_broken_json_is_located(tmp_path):
    (tmp_path / "net.json").write_text('{\n  "bus": 1,\n  oops\n}')
    with pytest.raises(GridError, match="not valid JSON") as caught:
        read_network(tmp_path / "net.json")
    assert caught.value.diagnostics[0].span.line == 3


def test_a_file_cannot_import_a_module(net, tmp_path, monkeypatch):
    (tmp_path / "named_in_file.py").write_text("class Thing: pass")
    monkeypatch.syspath_prepend(tmp_path)
    ConstControl(net, "load", "p_mw", 0)
    text = pp.to_json(net).replace("pandapower.control.controller.const_control", "named_in_file")
    content = json.loads(text)
    content["_object"]["extra"] = {"_module": "named_in_file", "_class": "Thing", "_object": "{}"}
    (tmp_path / "net.json").write_text(json.dumps(content))
    grid = read_network(tmp_path / "net.json")
    assert "named_in_file" not in sys.modules
    assert [note.code for note in grid.warnings] == ["controller-not-run"]


def set_cell(table, column, value):
    def change(net):
        net[table].loc[net[table].index[-1], column] = value

    return change


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda net: pp.create_dcline(net, 7, 3, 1, 0, 0, 1, 1), "dcline 0 "),
        (lambda net: pp.create_svc(net, 3, 1, -10, 1, 90), "svc 0 "),
        (lambda net: pp.create_load(net, 3, 1, const_z_p_percent=30), "load 4 depends"),
        (set_cell("impedance", "xtf_pu", 1), "impedance 0 differs"),
        (set_cell("line", "to_bus", 77), "line 6 refers to bus 77"),
        (set_cell("sgen", "p_mw", np.nan), "sgen 1 has no value for p_mw"),
        (lambda net: pp.create_load(net, 3, np.nan), "load 4 has no value for p_mw"),
        (lambda net: net.pop("line"), "it has no 'line'"),
    ],
)
def test_what_we_do_not_model_is_named(spoil, words, net):
    spoil(net)
    with pytest.raises(GridError, match=words):
        read_network(net)


@pytest.mark.parametrize(("name", "text"), [("a.json", "[1]"), ("a.json", "{"), ("a.xlsx", "x")])
def test_other_files_are_refused(name, text, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(GridError, match="pandapower network"):
        read_network(tmp_path / name)


def test_an_unknown_case_gets_a_suggestion():
    with pytest.raises(GridError, match="did you mean case118"):
        read_network("case1118")


def test_the_cache_gives_the_same_grid_and_fails_softly(net, tmp_path, monkeypatch, same_grid):
    monkeypatch.setattr(cache, "user_cache_path", lambda name: tmp_path)
    grid = read_network(net)
    cache.store("net", grid)
    same_grid(cache.load("net"), grid)
    assert cache.load("net").retired == grid.retired
    damaged = next(tmp_path.rglob("*.npz"))
    damaged.write_bytes(damaged.read_bytes()[:500])
    assert cache.load("net") is None
    monkeypatch.setattr(cache, "user_cache_path", lambda name: damaged)
    cache.store("net", grid)
    assert cache.load("net") is None
