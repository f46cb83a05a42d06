"""The command line, as a new user meets it."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

import gridlang
from gridlang import library
from support import shared

MODEL = 'set S = {"a", "b"}\nparam d[S]: MW\nvar x[s in S]: MW >= d[s]\nminimize f: sum(x)\n'


def test_the_first_command_prints_dispatch_and_prices(cli):
    code, out, _ = cli("solve", "dc_opf")
    assert code == 0
    assert "565.206 USD/h" in out and "p [MW]" in out and "price [USD/MWh]" in out


def test_json_has_the_documented_shape(cli):
    Path("m.grid").write_text(MODEL + "expect f ~ 3 MW\n")
    code, out, _ = cli("solve", "m.grid", "--set", "d={a: 1, b: 2000 kW}", "--json")
    document = json.loads(out)
    assert (code, document["status"]) == (0, "optimal")
    assert document["reports"]["f"].items() >= {"unit": "MW", "value": 3}.items()
    assert document["reports"]["x"].items() >= {"sets": ["S"], "rows": [["a", 1], ["b", 2]]}.items()
    assert document["expectations"][0].items() >= {"line": 5, "holds": True}.items()


@pytest.mark.parametrize(
    ("text", "words", "place"),
    [
        (MODEL + 'constraint c: x["a"] <=', ["--set", "d=1"], r"m.grid:5:\d+: error\[syntax"),
        (MODEL + "report y", ["--set", "d=1"], r"m.grid:5:8: error\[unknown-name\]"),
        ('network "gone.m"\n' + MODEL, ["--set", "d=1"], r"error\[missing-file\].*gone.m"),
        (MODEL, ["--set", "d=gone.csv"], r"error\[missing-file\].*gone.csv"),
        (MODEL, ["--set", "d={a: 1}"], r"m.grid:3:\d+: error\[missing-value\]: d\[b\]"),
        (MODEL, ["--set", "d={a: 1, b: 1, c: 1}"], r"m.grid:2:\d+: error\[unknown-label\].*c"),
        (MODEL, ["--set", "d"], r"error\[bad-option\]"),
        (MODEL, ["--set", "d=1", "--solver", "cplex"], r"error.*cplex"),
    ],
)
def test_bad_input_is_located_and_exits_with_2(cli, text, words, place):
    Path("m.grid").write_text(text)
    code, out, messages = cli("solve", "m.grid", *words)
    assert (code, out) == (2, "")
    assert re.search(place, messages) and "Traceback" not in messages
    code, out, _ = cli("solve", "m.grid", "--json", *words)
    assert (code, json.loads(out)["status"]) == (2, "error")


@pytest.mark.parametrize("extra", ["constraint c: sum(x) <= 1 MW", "expect f > 9 MW"])
def test_no_solution_or_a_failed_check_exits_with_1(cli, extra):
    Path("m.grid").write_text(MODEL + extra)
    assert cli("solve", "m.grid", "--set", "d=1")[0] == 1


def test_a_late_error_loses_neither_earlier_reports_nor_an_earlier_file(cli):
    Path("m.grid").write_text(MODEL + 'report f, ratio = 1 MW / x["a"]')
    assert cli("solve", "m.grid", "--set", "d=4", "--out", "r.json")[0] == 0
    code, out, messages = cli("solve", "m.grid", "--set", "d=0", "--out", "r.json")
    assert code == 2 and re.search(r"f +0 MW", out) and "not-a-number" in messages
    assert float(gridlang.open_result("r.json")["ratio"]) == 0.25


@pytest.mark.parametrize(
    ("model", "network"), [("dc_opf", "feeder.dss"), ("papers/fitted_flow_13", "case30")]
)
def test_the_wrong_kind_of_network_is_one_error(cli, model, network):
    code, _, messages = cli("solve", model, "--network", network)
    assert (code, messages.count("error["), messages.count("[wrong-network]")) == (2, 1, 1)


def test_a_solvers_log_stays_out_of_the_json(cli):
    Path("m.grid").write_text(MODEL + "constraint c: sum(x) >= 5 MW")
    Path("r.yaml").write_text("model: m.grid\ndata: {d: 1}\nsolver: {options: {output_flag: true}}")
    _, out, messages = cli("solve", "r.yaml", "--json")
    assert json.loads(out)["reports"]["f"]["value"] == 5 and "HiGHS" in messages


def test_new_writes_a_project_that_lints_solves_and_compiles(cli):
    assert cli("new", "mine")[0] == 0
    assert cli("lint", "mine/run.yaml") == (0, "", "")
    assert cli("fmt", "--check", "mine")[0] == 0
    assert "51700 USD" in cli("solve", "mine/run.yaml")[1]
    assert "18 variables, 6 rows" in cli("compile", "mine/run.yaml", "-o", "m.lp")[1]
    Path("mine/model.grid").write_text("# my own work")
    assert cli("new", "mine")[0] == 2
    assert Path("mine/model.grid").read_text() == "# my own work"


def test_lint_exits_with_1_on_errors_and_lists_them_as_json(cli):
    Path("m.grid").write_text(MODEL + "report y")
    code, out, _ = cli("lint", "m.grid", "--json")
    expected = {
        "file": "m.grid",
        "line": 5,
        "column": 8,
        "severity": "error",
        "code": "unknown-name",
    }
    assert code == 1 and json.loads(out)[0].items() >= expected.items()


def test_a_run_file_can_edit_the_network_and_build_on_another(cli):
    case = shared("networks/pglib_opf_case5_pjm.m")
    Path("base.yaml").write_text(f"model: dc_opf\nnetwork: {case}\n")
    Path("free.yaml").write_text(
        "model: base.yaml\nedits:\n  - change Branch[l] with (rating = inf) for l in Branch\n"
    )
    cost = json.loads(cli("solve", "free.yaml", "--json")[1])["reports"]["cost"]["value"]
    assert cost == approx(600 * 10 + 40 * 14 + 170 * 15 + 190 * 30)


@pytest.mark.parametrize("name", library.listing())
def test_every_library_model_is_described_and_checks_when_copied_out(cli, name):
    assert library.listing()[name]
    assert cli("library", "show", name)[0] == 0
    code, out, _ = cli("library", "copy", name, "mine")
    assert code == 0
    assert gridlang.load(out.split()[-1])


@pytest.mark.parametrize(
    ("words", "spared"),
    [
        (["lint", "dc_opf"], {"numpy", "pandas", "xarray", "linopy", "pandapower"}),
        (["solve", "starter/run"], {"pandas", "xarray", "linopy", "pandapower"}),
    ],
)
def test_commands_import_only_what_they_need(words, spared):
    script = (
        f"import sys; from gridlang.cli import run; assert not run({words}); print(*sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert not spared & set(done.stdout.split())
