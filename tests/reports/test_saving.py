import json
import resource
import signal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from data.reading import param, read
from reports.sample import BUS, HOUR, report, result_of, sample

from gridlang.compiler.arrays import Set
from gridlang.grammar.diagnostics import GridError
from gridlang.reports.formats import open_result

WHOLE = ["result.json", "result.nc", "result.csv", "result.xlsx", "result"]
FIXTURES = Path(__file__).parent / "format1"


def content(result):
    return json.loads(result.to_json())


@pytest.mark.parametrize("name", WHOLE)
def test_a_saved_result_opens_as_it_was(tmp_path, name):
    for result in (sample(), result_of()):
        result.save(tmp_path / name)
        assert content(open_result(tmp_path / name)) == content(result)


@pytest.mark.parametrize("name", WHOLE)
def test_results_saved_in_format_1_still_open(name):
    assert content(open_result(FIXTURES / name)) == content(sample())


def test_a_later_format_and_other_files_are_refused(tmp_path):
    path = tmp_path / "r.json"
    for text, code in (
        (json.dumps(content(sample()) | {"format": 2}), "later-format"),
        (sample().to_json()[:300], "not-a-result"),
        ("[]", "not-a-result"),
    ):
        path.write_text(text)
        with pytest.raises(GridError, match=code):
            open_result(path)
    with pytest.raises(GridError, match="unknown-format"):
        sample().save(tmp_path / "r.pdf")


def test_other_tools_read_the_files(tmp_path):
    for name in WHOLE:
        sample().save(tmp_path / name)
    with xr.open_dataset(tmp_path / "result.nc") as dataset:
        assert dataset["plan.p"].sel(Plant="007", Hour=1) == 2.75
        assert dataset["plan.p"].units == "MW"
    long = pd.read_csv(tmp_path / "result.csv").query("report == 'plan.p'")
    assert long.value.astype(float).sum() == 47.5
    assert pd.read_excel(tmp_path / "result.xlsx", "plan.p", header=1)["007"][1] == 2.75


def test_a_saved_table_serves_as_data(tmp_path):
    result_of(report("plan.p", "kW", [BUS, HOUR], np.arange(10.0))).save(tmp_path / "out")
    assert read(tmp_path / "out/plan.p.csv", param("p0", "Bus", "Hour", unit="MW"))[4, 0] == 0.005


def test_labels_are_not_formulas(tmp_path):
    sample().save(tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    cells = [cell for sheet in book for row in sheet for cell in row if cell.value == "=1+1"]
    assert {cell.data_type for cell in cells} == {"s"}
    sample().save(tmp_path / "r.csv")
    assert set(pd.read_csv(tmp_path / "r.csv").Plant.dropna().str[0]) == {"'", "<", "0", "L"}


def test_a_folder_loses_only_the_files_of_the_earlier_result(tmp_path):
    (tmp_path / "mine.csv").write_text("kept")
    result_of(report("old", "", [], 1.0)).save(tmp_path)
    result_of(report("new", "", [], 1.0)).save(tmp_path)
    with pytest.raises(GridError, match="not replaced"):
        result_of(report("mine", "", [], 1.0)).save(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"mine.csv", "new.csv", "gridlang.json"}
    assert (tmp_path / "mine.csv").read_text() == "kept"


@pytest.mark.parametrize("name", WHOLE)
def test_running_out_of_space_leaves_the_earlier_result(tmp_path, name):
    sample().save(tmp_path / name)
    files = sorted(tmp_path.rglob("*"))
    noise = np.random.default_rng(0).random(20_000)
    large = result_of(
        report("cost", "", [], 1.0), report("x", "", [Set("S", range(20_000))], noise)
    )
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    limit = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limit[1]))
    try:
        with pytest.raises(GridError, match="cannot-write"):
            large.save(tmp_path / name)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limit)
        signal.signal(signal.SIGXFSZ, handler)
    assert sorted(tmp_path.rglob("*")) == files
    assert content(open_result(tmp_path / name)) == content(sample())
