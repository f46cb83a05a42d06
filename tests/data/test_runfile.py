import pytest
from data.reading import data_set, param, values

from gridlang.data.inputs import Inputs
from gridlang.data.runfile import read_run_file
from gridlang.grammar.diagnostics import GridError


@pytest.fixture
def run(write):
    write("", "m.grid")
    return lambda text: read_run_file(write("model: m.grid\n" + text, "run.yaml"))


def test_paths_are_relative_to_the_run_file(run, write, tmp_path):
    (tmp_path / "in").mkdir()
    write("", "in/net.m")
    write("Hour,d\n1,5\n", "in/d.csv")
    found = run("network: in\\net.m\ndata: {d: in/d.csv}")
    assert (found.model, found.network) == (str(tmp_path / "m.grid"), str(tmp_path / "in/net.m"))
    d = param("d", "Hour")
    assert values(Inputs([data_set("Hour"), d], found.data), d) == {1: 5}


def test_solver_and_edits(run):
    found = run(
        "solver:\n  name: HiGHS\n  time_limit: 2 min\n  gap: 0.1%\n"
        "  options: {presolve: off, threads: 010, tolerance: 1e-7, log: no, name: '1'}\n"
        'edits:\n  - remove Branch["L6-11"]\n'
    )
    assert (found.solver.solver, found.solver.time_limit, found.solver.gap) == ("highs", 120, 1e-3)
    options = {"presolve": "off", "threads": 10, "tolerance": 1e-7, "log": False, "name": "1"}
    assert found.solver.options == options
    [(text, span)] = found.edits
    assert (text, span.line, span.column) == ('remove Branch["L6-11"]', 8, 5)


def test_scalars_mean_what_was_meant(run):
    declared = [
        param("big"),
        param("ten"),
        param("flag", holds="truth"),
        param("country", holds="text"),
        param("power", unit="MW"),
        param("by_country", "Country"),
    ]
    data = run(
        "data:\n  big: 1e3\n  ten: 010\n  flag: no\n  country: no\n  power: −500\xa0kW\n"
        "  by_country： {NO: 1, on: 2, 007: 3, “NA”: 4}"
    ).data
    inputs = Inputs([data_set("Country"), *declared], data)
    found = [values(inputs, each) for each in declared]
    assert [each[()] for each in found[:-1]] == [1000, 10, False, "no", -0.5]
    assert found[-1] == {"NO": 1, "on": 2, "007": 3, "NA": 4}


def test_anchors_and_merges(run):
    data = run("data:\n  a: &plants {file: p.csv, column: x}\n  b: {<<: *plants, column: y}").data
    assert data["b"] == {"file": "p.csv", "column": "y"}


BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)


@pytest.mark.parametrize(
    ("text", "code", "place"),
    [
        ("dat: {}", "unknown-key", (2, 1)),
        ("solver: {name: highs, timelimit: 3}", "unknown-key", (2, 23)),
        ("data:\n  a: 1\n  a: 2", "repeated-key", (4, 3)),
        ("solver: {time_limit: 5 MW}", "bad-run-file", (2, 22)),
        ("solver: {gap: -1}", "bad-run-file", (2, 15)),
        ("data: [a]", "bad-run-file", (2, 8)),
        ("network: absent.m", "missing-file", (2, 10)),
        ("data:\n\ta: 1", "bad-yaml", (3, 1)),
        ("data: !!python/name:os.getcwd ''", "bad-yaml", (2, 7)),
        ("data: &a [*a]", "bad-yaml", (2, 11)),
        ("---\nmodel: other.grid", "bad-yaml", (2, 1)),
        ("data: " + "[" * 500 + "]" * 500, "limit-exceeded", (2, 56)),
        (BOMB, "limit-exceeded", (8, 10)),
    ],
    ids=lambda value: str(value)[:20],
)
def test_mistakes_are_located(run, text, code, place):
    with pytest.raises(GridError) as caught:
        run(text)
    [found] = caught.value.diagnostics
    assert (found.code, (found.span.line, found.span.column)) == (code, place)
