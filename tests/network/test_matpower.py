import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from gridlang.grammar.diagnostics import GridError
from gridlang.network.matpower.case import Case
from gridlang.network.matpower.convert import to_grid
from gridlang.network.matpower.expressions import evaluate
from gridlang.network.matpower.script import read_tables
from gridlang.network.read import read_network
from support import shared


def test_labels_are_given_before_outages(read_case):
    grid = read_case()
    assert grid.buses.set.labels == (10, 20, 30, 40)
    assert grid.gens.set.labels == ("G10", "G20.2")
    assert grid.branches.set.labels == ("L10-20.2", "L20-30", "L10-30", "L40-30")


def test_signs_and_conventions(read_case):
    grid = read_case()
    assert (grid.buses.p_shunt[2], grid.buses.q_shunt[2]) == (2, -5)
    assert grid.branches.rating.tolist() == [90, np.inf, 70, 70]
    assert grid.branches.shift[1] == pytest.approx(-np.pi / 60)
    assert grid.susceptance[:2] == pytest.approx([1000, 100 / 0.19])
    assert [grid.gens.cost2[1], grid.gens.cost1[1], grid.gens.cost0[1]] == [0, 30, 7]


SPELLINGS = {
    "commas": lambda text: text.replace("10 3  0  0 0 0", "10,3, 0 ,0,0,0,"),
    "no semicolons": lambda text: text.replace(";", ""),
    "one line": lambda text: text.replace(";\n", ";"),
    "continuation": lambda text: text.replace("1 80 20", "1 ... it's [continued\n 80 20"),
    "comments": lambda text: text.replace(";\n", "; % it's 50% of [1 2;\n"),
    "commented row": lambda text: text.replace("mpc.gen = [", "mpc.gen = [\n% 10 1 2 3;"),
    "block comment": lambda text: text + "%{\n%{\n%}\nmpc.baseMVA = 1;\n%}\n",
    "names": lambda text: text + "mpc.bus_name = {\n'50% ] it''s';\n\"a ... }\";\n};",
    "extra columns": lambda text: text.replace("1.1 0.9;", "1.1 0.9 33.1 0 0 0;"),
    "arithmetic": lambda text: text.replace("1 80 20", "1 100 - 20 sqrt( 400 )"),
    "exponents": lambda text: text.replace("1 80 20", "1 8.0D+01 2E1"),
    "another name": lambda text: text.replace("mpc", "grid"),
    "no header": lambda text: text.partition("\n")[2],
    "version 1": lambda text: text.replace("mpc =", "[baseMVA, bus] =").replace("mpc.", ""),
    "windows": lambda text: text.replace("\n", "\r\n"),
    "branch not taken": lambda text: text + "fixed = 0;\nif fixed\n k = find(x);\n f(k)\nend",
    "else": lambda text: text + "if 1\n x = 1;\nelse\n mpc.baseMVA = 1;\nend",
    "unused code": lambda text: text + "mpc.note = datestr(now);",
    "after return": lambda text: text + "return;\nmpc.baseMVA = 1;",
    "idle dc line": lambda text: text + "mpc.dcline = [10 20 0 5 5];",
    "reactive costs": lambda text: text.replace("7  0 0;", "7 0 0;" + "2 0 0 1 9 0 0 0;" * 3),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_of_one_case(spelling, read_case, case_text, same_grid):
    grid = read_case(SPELLINGS[spelling](case_text))
    same_grid(grid, read_case())
    assert grid.base_mva == 100


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gbk", "cp1251", "shift_jis"])
def test_comments_in_any_encoding(encoding, read_case, case_text, same_grid):
    same_grid(read_case("% сеть\n" + case_text, encoding), read_case())


def test_ohms_and_kilowatts_are_converted(read_case, case_text):
    grid = read_case(
        case_text
        + """
        [PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
            VA, BASE_KV] = idx_bus;
        [F_BUS, T_BUS, BR_R, BR_X] = idx_brch;
        volts = mpc.bus(1, BASE_KV) * 1e3;
        mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (volts^2 / (mpc.baseMVA * 1e6));
        mpc.bus(:, PD:QD) = mpc.bus(:, [PD, QD]) / 1e3;
        mpc.bus(2:end, QD) = mpc.bus(2:end, PD) .* tan(acos(0.8));
        mpc.branch(2, :) = [];
        """
    )
    assert grid.branches.x == pytest.approx(np.array([0.2, 0.1, 0.1]) / 121)
    assert grid.buses.p_load == pytest.approx([0, 0.05, 0.08, 0.005])
    assert grid.buses.q_load == pytest.approx(0.75 * grid.buses.p_load)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", [-4]),
        ("2^3^2", [64]),
        ("2^-1 * 4", [2]),
        ("[1 -2]", [1, -2]),
        ("[1 - 2]", [-1]),
        ("[1 -2*3 (1 + 1)]", [1, -6, 2]),
        ("1./[2 4]", [0.5, 0.25]),
        ("1:2+1", [1, 2, 3]),
    ],
)
def test_matlab_precedence(text, value):
    assert evaluate(text, lambda name: None).tolist() == [value]


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("1 80 20", "1 80", 7, "12 values"),
        ("1 80 20", "1 80,5 20", 7, "14 values"),
        ("1 80 20", "1,,80 20", 7, "missing"),
        ("1 80 20", "1 x 20", 7, "`x`"),
        ("1 80 20", "1 NaN 20", 7, "bus 30 has no value for p_load"),
        ("30 1 80", "20 1 80", 7, "repeats bus 20"),
        ("30 1 80", "30 7 80", 7, "type 7"),
        ("40 30 0.01", "41 30 0.01", 20, "bus 41"),
        ("40 30 0.01", "30 30 0.01", 20, "itself"),
        ("    2 0 0 2 25   0  0 0;\n", "", 23, "2 rows for 3"),
        ("2 0 0 2 30", "2 0 0 9 30", 25, "n = 9"),
        ("2 0 0 2 30   7  0 0", "1 0 0 2 30 7 10 9", 25, "do not rise"),
        ("7  0 0;\n];", "7  0 0;", 22, "never closed"),
        ("mpc.gen =", "mpc.units =", 0, "no mpc.gen"),
    ],
)
def test_faults_are_located(old, new, line, words, read_case, case_text):
    with pytest.raises(GridError, match=words) as refusal:
        read_case(case_text.replace(old, new))
    assert refusal.value.diagnostics[0].span.line == line


@pytest.mark.parametrize(
    "statement",
    [
        "mpc = scale_load(2, mpc);",
        "k = my_base(); mpc.bus(:, 3) = mpc.bus(:, 3) / k;",
        "for k = 1:4, mpc.bus(k, 3) = 0; end",
        "convert_units",
        "mpc.bus(:, 3) /= 1000;",
        "mpc.bus(mpc.bus(:, 1) == 20, 3) = 0;",
        "mpc.bus(9, 3) = 1;",
        "mpc.bus = mpc.bus';",
        "mpc.bus(:, 3) = " + "(" * 2000 + "1" + ")" * 2000,
        "mpc.bus(:, 3) = 1:1e15;",
        "mpc.dcline = [10 20 1 5 5];",
        "mpc.storage = [10 1 1];",
    ],
    ids=lambda statement: statement[:30],
)
def test_what_we_cannot_follow_is_refused(statement, read_case, case_text):
    with pytest.raises(GridError) as refusal:
        read_case(case_text + statement)
    assert refusal.value.diagnostics[0].span.line == 27


@given(data=st.data())
def test_a_damaged_case_is_read_or_refused(data, case_text):
    start = data.draw(st.integers(0, len(case_text)))
    noise = data.draw(st.text("[]();,.'%=:-+*/^e019 \nInf", max_size=5))
    text = case_text[:start] + noise + case_text[start + data.draw(st.integers(0, 3)) :]
    try:
        grid = to_grid(Case(read_tables(text, "tiny.m"), "tiny.m"))
    except GridError as refusal:
        assert refusal.diagnostics[0].span.file == "tiny.m"
    else:
        assert np.isfinite(grid.buses.p_load).all()


def test_a_cost_curve_is_never_read_as_zero(read_case, case_text):
    grid = read_case(case_text.replace("2 0 0 2 30   7  0 0", "1 0 0 2 20 100 60 500"))
    cost1 = pickle.loads(pickle.dumps(grid.attribute("Gen", "cost1")))
    cost1.require(np.array([0]))
    with pytest.raises(GridError, match=r"G20\.2 has a piecewise-linear cost"):
        cost1.require()
    assert grid.value("CostPoint").member(1) == ("G20.2", 2)
    assert grid.value("curve_output").values.tolist() == [10, 100]
    assert grid.value("curve_cost").values.tolist() == [0, 900]


@pytest.mark.parametrize(("old", "new"), [("3 0.01", "4 0.01"), ("gencost", "prices")])
def test_a_cubic_or_absent_cost_is_an_error_when_read(old, new, read_case, case_text):
    with pytest.raises(GridError, match="G10 has no cost1"):
        read_case(case_text.replace(old, new)).attribute("Gen", "cost1").require()


def test_an_isolated_bus_stays_only_if_it_has_load(read_case, case_text):
    loaded = read_case(case_text.replace("40 1  5  1", "40 4 5 1"))
    assert loaded.attribute("Bus", "is_slack").values.tolist() == [True, False, False, True]
    assert "L40-30" not in loaded.branches.set.labels
    assert [note.code for note in loaded.warnings] == ["isolated-load"]
    assert read_case(case_text.replace("40 1  5  1", "40 4 0 0")).buses.set.labels == (10, 20, 30)


def test_an_island_has_one_slack(read_case, case_text):
    grid = read_case(case_text.replace("20 2 50", "20 3 50"))
    assert grid.slack_bus.tolist() == [0]
    assert "G20.2" in grid.warnings[0].message


@pytest.mark.parametrize("as_struct", [True, False])
def test_mat_files(as_struct, tmp_path, read_case, case_text, same_grid):
    tables = read_tables(case_text, "")
    fields = {name: tables[name].numbers for name in ("baseMVA", "bus", "gen", "branch", "gencost")}
    fields |= {"version": "2", "dcline": []}
    savemat(tmp_path / "tiny.mat", {"case4": fields} if as_struct else fields)
    same_grid(read_network(tmp_path / "tiny.mat"), read_case())


@pytest.mark.parametrize("name", ["junk.mat", "junk.m", "junk.p", "junk.raw"])
def test_other_files_are_refused(name, tmp_path):
    (tmp_path / name).write_text("not a network " * 20)
    with pytest.raises(GridError, match=name):
        read_network(tmp_path / name)


def test_reading_a_case_file_imports_no_pandas():
    code = "import sys; from gridlang.network.read import read_network as read; read(sys.argv[1])"
    path = shared("networks/pglib_opf_case5_pjm.m")
    subprocess.run(
        [sys.executable, "-c", f"{code}; exit('pandas' in sys.modules)", path], check=True
    )
