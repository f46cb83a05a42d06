import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from reports.sample import BUS, HOUR, report, result_of, sample

from gridlang.compiler.arrays import Set
from gridlang.compiler.findings import Expectation, Findings
from gridlang.grammar.diagnostics import Diagnostic, Span
from gridlang.reports.result import Result


def test_json_is_strict_and_has_the_documented_shape():
    document = json.loads(sample().to_json(), parse_constant=pytest.fail)
    reports = document["reports"]
    assert document["status"] == "feasible"
    assert reports["cost"] == {"unit": "USD/h", "value": 565.25}
    assert reports["plan.p"]["sets"] == ["Plant", "Hour"]
    assert reports["plan.p"]["rows"][:2] == [["=1+1", 0, 0], ["=1+1", 1, 0.25]]
    assert (
        str([row[1] for row in reports["limit"]["rows"]]) == "['Infinity', '-Infinity', 0.0, None]"
    )
    assert reports["on"]["rows"] == [[30, True], [4, False]]
    assert reports["choice.best"]["value"] == "007"
    assert reports["price"]["rows"][1] == ["2026-10-25T02:00:00+01:00", 20]
    assert reports["gap"]["value"] is None
    assert [(each["line"], each["holds"]) for each in document["expectations"]] == [(24, True)]


def test_xarray_and_pandas():
    result = sample()
    assert result["plan.p"].sel(Plant="007", Hour=1) == 2.75
    assert (result["cost"].item(), result["cost"].attrs["unit"]) == (565.25, "USD/h")
    np.testing.assert_equal(result["flow / 2"].values, [[np.nan, 1.5], [-2.5, np.nan]])
    assert result["price"].sel(Time=pd.Timestamp("2026-10-25 01:00Z")) == 20
    assert result.to_pandas("plan.p").unstack().loc["007", 1] == 2.75
    assert result.to_pandas("flow / 2").to_dict() == {(30, 4): 1.5, (4, 30): -2.5}
    assert result.to_pandas("home")["007"] == 4
    with pytest.raises(KeyError, match=r"did you mean `plan\.p`"):
        result["p"]


@pytest.mark.parametrize(
    "findings",
    [
        Findings("infeasible"),
        Findings(expectations=[Expectation(Span("m"), "x", False)]),
        Findings(diagnostics=[Diagnostic("late", "an error")]),
    ],
)
def test_what_is_not_ok(findings):
    assert sample().ok
    assert not Result(findings).ok


def test_printed_tables():
    result = result_of(
        report("cost", "USD/h", [], 339617.639),
        report("p", "MW", [BUS], [41.25, -1e-13]),
        report("price", "USD/MWh", [BUS], [3.7891963, 12.0]),
        report("on", "", [Set("Plant", ["三峡", "b"]), BUS], [1.0, 0.9999999999, -0.0, 0]),
    )
    assert str(result).split("\n") == [
        "status: optimal",
        "",
        "cost  339617.64 USD/h",
        "",
        "Bus  p [MW]  price [USD/MWh]",
        "---  ------  ---------------",
        "30    41.25           3.7892",
        "4      0.00          12.0000",
        "",
        "on, by Plant and Bus",
        "Plant  30  4",
        "-----  --  -",
        "三峡    1  1",
        "b       0  0",
    ]


def test_a_small_number_is_not_shown_as_zero():
    text = str(result_of(report("a", "", [], 2.5e-7), report("b", "", [BUS], [1e6, 0.002])))
    assert "2.5e-07" in text
    assert "0.002" in text


def test_long_tables_are_cut_with_a_note():
    year, buses = Set("Hour", range(8760)), Set("Bus", range(118))
    text = str(result_of(report("v", "pu", [buses, year], np.ones((118, 8760)))))
    assert len(text.split("\n")) < 45
    assert "30 of 8,760 rows and 8 of 118 columns" in text
    assert "--out" in text
    assert "..." not in str(result_of(report("x", "", [HOUR], np.ones(5))))


def test_small_tables_and_printing_need_no_heavy_import(tmp_path):
    (tmp_path / "d.csv").write_text("Hour;d\n2026-01-01 00:00;1,5\n")
    script = (
        "import sys; from data.reading import *; from reports.sample import sample\n"
        f"read({str(tmp_path / 'd.csv')!r}, param('d', 'Hour'))\n"
        "str(sample()); sample().to_json()\n"
        "print({'pandas', 'xarray', 'pyarrow', 'matplotlib', 'openpyxl'} & set(sys.modules))"
    )
    tests = __file__.rpartition("reports")[0]
    run = subprocess.run([sys.executable, "-c", script], cwd=tests, capture_output=True, text=True)
    assert run.stdout == "set()\n", run.stderr
