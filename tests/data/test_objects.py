import pickle
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from data.reading import bound, data_set, param, read, refusal, values

from gridlang import limits
from gridlang.data.inputs import Inputs
from gridlang.grammar.diagnostics import GridError

DEMAND = param("demand", "Hour", unit="MW")
LOAD = param("load", "Plant", "Hour", unit="MW")
WIDE = pd.DataFrame([[1.0, 2, 3], [4, 5, 6]], pd.Index(["b", "a"], name="Plant"), [2, 0, 1])
WIDE.columns.name = "Hour"
GRID = WIDE.stack().to_dict()
CUBE = xr.DataArray(WIDE, name="load")


@pytest.mark.parametrize(
    "source",
    [
        WIDE,
        WIDE.T,
        WIDE.reset_index(),
        WIDE.rename_axis(index=None, columns=None).T,
        WIDE.stack(),
        WIDE.stack().swaplevel(),
        WIDE.stack().rename_axis([None, None]),
        WIDE.stack().reset_index(),
        WIDE.stack().rename("load").reset_index().assign(other=0),
        CUBE,
        CUBE.T,
        (CUBE * 1000).assign_attrs(units="kW"),
        xr.Dataset({"load": CUBE, "other": -CUBE}),
        GRID,
        WIDE.to_dict("index"),
        {"b": WIDE.loc["b"], "a": WIDE.loc["a"]},
        "{b: {2: 1, 0: 2, 1: 3}, a: {2: 4000 kW, 0: 5, 1: 6}}",
    ],
)
@pytest.mark.parametrize("known", [{}, {"Plant": ["a", "b"], "Hour": [0, 1, 2]}])
def test_objects_join_by_label(source, known):
    assert read(source, LOAD, **known) == GRID


@pytest.mark.parametrize("suffix", [".parquet", ".nc", ".xlsx"])
@pytest.mark.parametrize("source", [WIDE, WIDE.stack().to_frame("load")])
def test_binary_formats(tmp_path, suffix, source):
    path = tmp_path / f"load{suffix}"
    if suffix == ".parquet":
        source.rename(columns=str).to_parquet(path)
    elif suffix == ".nc":
        CUBE.to_netcdf(path)
    else:
        source.to_excel(path, merge_cells=False, startrow=2, startcol=1)
    assert read(path, LOAD) == GRID
    path.write_bytes(path.read_bytes()[:-200])
    assert refusal(path, LOAD).code == "unreadable-file"


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell in sheet["B"] if name == "shares" else ():
            cell.number_format = "0.0%"
    book.save(path)
    return path


def test_sheets(tmp_path):
    winter, summer = [("Hour", "demand"), ("0", 1)], [("Hour", "demand"), (0, "2,5")]
    path = workbook(tmp_path / "a.xlsx", notes=[("Read me",)], winter=winter)
    assert read(path, DEMAND) == {0: 1}
    path = workbook(path, winter=winter, summer=summer)
    assert refusal(path, DEMAND).code == "ambiguous-sheet"
    assert read({"file": path, "sheet": "Summer"}, DEMAND) == {0: 2.5}
    assert refusal({"file": path, "sheet": "sumer"}, DEMAND).hint == "did you mean `summer`?"
    with limits.raised(7e-6):
        assert "unpacked" in refusal(path, DEMAND).message


def test_what_excel_stores_differently_from_what_it_shows(tmp_path):
    rows = [("Time", "share"), (datetime(2026, 1, 1, 2, 59, 59, 998000), 0.05)]
    path = workbook(tmp_path / "a.xlsx", shares=rows)
    assert read(path, param("share", "Time", unit="%")) == {datetime(2026, 1, 1, 3): 0.05}
    path = workbook(path, sums=[("Hour", "demand"), (0, 1), (1, "=B2*2")])
    found = refusal(path, param("demand", "Hour", default=True))
    assert (found.code, found.span.line) == ("bad-number", 3)


@pytest.mark.parametrize(
    ("given", "unit", "expected"),
    [
        (60, "kW", 0.06),
        (np.float32(0.5), "MW", 0.5),
        (np.array(2), "MW", 2),
        (xr.DataArray(2.0), "MW", 2),
        ("60kW", "MW", 0.06),
        ("1.500", "MW", 1.5),
        ("1,5", "MW", 1.5),
        ("5%", "", 0.05),
        ("5", "%", 0.05),
        ("40 €/MWh", "EUR/kWh", 40),
        ("-inf", "MW", -np.inf),
        ("0 kV", "kV", 0),
    ],
)
def test_scalars_are_in_base_units(given, unit, expected):
    assert read(given, param("x", unit=unit)) == {(): pytest.approx(expected)}
    assert read(given, param("x", "S", unit=unit), S="ab")["b"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("given", "code"),
    [
        ("60 MWh", "unit-mismatch"),
        ("many", "bad-number"),
        ("1,500", "ambiguous-number"),
        (None, "missing-value"),
        (np.nan, "missing-value"),
        ([1, 2], "unlabelled-data"),
        (np.ones(2), "unlabelled-data"),
        (xr.DataArray([1.0, 2.0], dims="Hour"), "unlabelled-data"),
        (WIDE.stack(), "wrong-shape"),
        ({0: {1: 2}}, "wrong-shape"),
        ("{0:1}", "empty-cell"),
        (pd.Series([1, np.nan]), "empty-cell"),
        (pd.Series([1, 2], [0, 0]), "repeated-key"),
        (pd.Series([1, 2, 3]), "unknown-label"),
        ("absent.csv", "missing-file"),
    ],
)
def test_refusals(given, code):
    assert refusal(given, DEMAND, Hour=[0, 1]).code == code


def test_labels_text_and_truths_as_values(write):
    path = write("Plant,home,fuel,on\na,2.0,gas,yes\nb,1,NA,FALSE\n")
    home = param("home", "Plant", within="Bus")
    assert read(path, home, Bus=[1, 2]) == {"a": 2, "b": 1}
    assert refusal(path, home, Bus=[2]).span.line == 3
    assert read(path, param("fuel", "Plant", holds="text")) == {"a": "gas", "b": "NA"}
    assert read(path, param("on", "Plant", holds="truth")) == {"a": True, "b": False}
    assert refusal("2", param("on", holds="truth")).code == "bad-truth"


@pytest.mark.parametrize(
    ("given", "members"),
    [
        ("4704..4706", [4704, 4705, 4706]),
        (range(2), [0, 1]),
        ("[3, 1]", [3, 1]),
        ("{b, a}", ["b", "a"]),
        ("10,14", [10, 14]),
        ("[]", []),
        (np.array([3.0, 1.0]), [3, 1]),
        (pd.date_range("2026-01-01", periods=1), [datetime(2026, 1, 1)]),
    ],
)
def test_sets_written_out(given, members):
    assert Inputs([data_set("S")], {"S": given}).members("S") == members


@pytest.mark.parametrize("given", ["[1, 1.0]", "5..1", "0..99999999999", "[[1, 2], [3, 4]]"])
def test_bad_sets(given):
    with pytest.raises(GridError):
        Inputs([data_set("S")], {"S": given}).members("S")


def test_sets_of_tuples(write):
    pair, x = data_set("Pair", "Bus", "Gen"), param("x", "Pair", "Pair")
    path = write("Gen,Bus,x\ng,2,5\nh,1,6\n")
    for data in ({"Pair": "[[2, g], [1, h]]"}, {"Pair": path}, {"x": path}):
        assert Inputs([pair, x], data).members("Pair") == [(2, "g"), (1, "h")]


def test_a_set_comes_from_the_first_table_not_from_exceptions_to_a_default(write):
    declared = [data_set("Plant"), param("cap", "Plant", default=True), param("fuel", "Plant")]
    inputs = Inputs(declared, {"cap": {"a": 1}, "fuel": write("Plant,fuel\nb,1\na,2\n")})
    assert inputs.members("Plant") == ["b", "a"]


def test_a_range_picks_its_hours_from_a_longer_table(write):
    data = {"Hour": "1..2", "demand": write("Hour,demand\n0,5\n1,6\n2,7\n3,\n")}
    assert values(Inputs([data_set("Hour"), DEMAND], data), DEMAND) == {1: 6, 2: 7}


def test_an_unknown_name_gets_a_suggestion():
    with pytest.raises(GridError, match="did you mean `demand`"):
        Inputs([DEMAND], {"demnad": 1})


def test_inputs_travel_without_their_files_and_hash_their_content(write):
    path = write("Hour,demand\n0,5\n")
    inputs = bound(path, DEMAND)
    inputs.preload()
    assert bound(write("Hour,demand\n0,6\n"), DEMAND).hashes() != inputs.hashes()
    path.unlink()
    assert values(pickle.loads(pickle.dumps(inputs)), DEMAND) == {0: 5}
    hashes = [bound(pd.Series([x]), DEMAND).hashes() for x in (1.0, 1.0, 2.0)]
    assert hashes[0] == hashes[1] != hashes[2]
