"""Forms that other programs export, each of which could pass for something else."""

from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal

import pandas as pd
import pytest
import xarray as xr
from data.reading import bound, param, read, refusal, values

POWER = param("power", "Plant", unit="MW")
SERIES = param("load", "Time")
OUTPUT = param("output", "Plant", "Hour")
MORNING = [datetime(2024, 3, 1, 6), datetime(2024, 3, 1, 12)]


def notes_on(path, wanted):
    inputs = bound(path, wanted)
    values(inputs, wanted)
    return [note.code for note in inputs.notes()]


@pytest.mark.parametrize(
    ("header", "megawatts"),
    [
        ("Load [kW] - Germany (DE)", 0.25),
        ("Load (kilowatts)", 0.25),
        ("Leistung kWp", 0.25),
        ("P/kW", 0.25),
        ("出力(万千瓦)", 2500),
        ("出力/万kW", 2500),
        ("MW load", 250),
    ],
)
def test_a_unit_in_a_header_is_applied(write, header, megawatts):
    assert read(write(f"Plant,{header}\na,250\n"), POWER) == {"a": pytest.approx(megawatts)}


def test_a_price_in_cents(write):
    price = param("price", "Hour", unit="EUR/MWh")
    assert read(write("Hour;Preis (ct/kWh)\n0;12,5\n"), price) == {0: pytest.approx(125)}
    assert refusal(write("Hour,cost (c/kWh)\n0,12.5\n"), price).code == "ambiguous-unit"


@pytest.mark.parametrize(
    "top",
    [
        "Plant,kW load",
        "Plant,LoadkW",
        "Plant,Load (kW avg)",
        "Plant,P_W",
        "Plant,Load (1000 MW)",
        "Plant,kWh metered",
        "单位：万千瓦\n电厂,出力",
    ],
)
def test_a_unit_that_is_only_mentioned_is_not_passed_over(write, top):
    path = write(f"{top}\na,250\nb,500\n")
    assert refusal(path, POWER).code == "ambiguous-unit"
    assert read({"file": path, "unit": "kW"}, POWER) == {"a": 0.25, "b": 0.5}


@pytest.mark.parametrize(
    "text",
    [
        "Plant,power\na,1.5\nb,2-\n",
        "Plant,power\n,-\na,1.5\nb,-2\n",
        "Plant,power\na,1.5\nb,-2\n\nSource: the operator\n* provisional\n",
        'Plant,power\n="a",1.5\n="b",-2\n',
    ],
)
def test_trimmings_change_nothing(write, text):
    assert read(write(text), replace(POWER, has_default=True)) == {"a": 1.5, "b": -2}


def test_a_footnote_may_hold_the_unit(write):
    assert refusal(write("Plant,power\na,1\nb,2\nNote: in kW\n"), POWER).code == "ambiguous-unit"


def test_remarks_beside_a_wide_table_are_no_member(write):
    assert read(write("Hour,a,Remarks\n0,1,checked\n1,2,\n"), OUTPUT) == {("a", 0): 1, ("a", 1): 2}


def test_a_first_row_that_is_not_what_it_seems(write):
    assert refusal(write("Plant,power\nTotal,3\na,1\nb,2\n"), POWER).code == "stray-label"
    assert refusal(write("a,NA\nb,1\nc,2\n"), POWER).code == "missing-header"


def test_labels_that_differ_only_in_case_are_pointed_out(write):
    assert notes_on(write("Plant,power\nWind,1\nwind,2\n"), POWER) == ["similar-labels"]


@pytest.mark.parametrize(
    ("later", "earlier"),
    [
        ("01.03.2024 12:00 - 01.03.2024 18:00", "01.03.2024 06:00 - 01.03.2024 12:00"),
        ("Fr. 01.03.2024 12:00", "Fr. 01.03.2024 06:00"),
        ("2024年3月1日12时", "2024年3月1日6时"),
    ],
)
def test_timestamps_do_not_stay_text(write, later, earlier):
    assert list(read(write(f"Time,load\n{later},2\n{earlier},1\n"), SERIES)) == MORNING


def test_times_that_stay_text(write):
    assert list(read(write("Time,load\n2024-02,2\n2024-01,1\n"), SERIES)) == ["2024-01", "2024-02"]
    assert notes_on(write("Time,load\n2024-03-01 06:00 CST,1\n"), SERIES) == ["text-for-time"]


def test_excel_day_numbers_are_not_taken_for_labels(write):
    path = write("Time,load\n45352.25,1\n45352.5,2\n")
    assert refusal(path, SERIES).code == "ambiguous-date"
    assert list(read({"file": path, "date_format": "excel"}, SERIES)) == MORNING
    assert notes_on(write("Time,load\n45352,1\n45353,2\n"), SERIES) == ["ambiguous-date"]


def test_a_header_that_says_utc_is_believed(write):
    source = {"file": write("Time (UTC),load\n2024-03-01 06:00,1\n"), "timezone": "Europe/Berlin"}
    assert list(read(source, SERIES)) == [MORNING[0].replace(tzinfo=UTC)]


def test_dimensions_with_other_names_are_not_joined_by_position():
    array = xr.DataArray([[1, 2], [3, 4]], {"snapshot": [1, 2], "site": [1, 2]})
    assert read(array, OUTPUT)[2, 1] == 2
    assert refusal(array.rename(snapshot="case"), OUTPUT).code == "ambiguous-layout"
    assert refusal(array.sel(site=1), OUTPUT).code == "wrong-shape"


def test_pandas_as_it_comes():
    assert read(pd.Series({"a": Decimal("1.500")}, name="Plant"), POWER) == {"a": 1.5}
    frame = pd.DataFrame({"a": [1, 2]}, MORNING).reset_index()
    assert read(frame, OUTPUT) == {("a", MORNING[0]): 1, ("a", MORNING[1]): 2}
