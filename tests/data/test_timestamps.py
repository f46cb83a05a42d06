from datetime import datetime, timedelta

import pandas as pd
import pytest
from data.reading import param, read, refusal

DEMAND = param("demand", "Time")


def table(*stamps):
    return "Time;demand\n" + "".join(f"{stamp};{at}\n" for at, stamp in enumerate(stamps))


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M",
        "%Y-%m-%dT%H:%M:%S.000",
        "%Y/%-m/%-d %-H:%M",
        "%d.%m.%Y %H:%M",
        "%d.%m.%y %H:%M",
        "%d/%m/%Y %H:%M",
        "%-m/%-d/%Y %-I:%M %p",
        "%d-%b-%Y %H:%M",
        "%b %-d, %Y %H:%M",
        "%Y年%-m月%-d日 %H:%M",
        "%Y%m%dT%H%M",
    ],
)
def test_spellings(write, spelling):
    moments = [datetime(2026, 3, 12, 12) + timedelta(hours=6 * n) for n in range(4)]
    found = read(write(table(*(moment.strftime(spelling) for moment in moments[::-1]))), DEMAND)
    assert list(found.items()) == list(zip(moments, [3, 2, 1, 0], strict=True))


def test_day_and_month_are_never_guessed(write):
    path = write(table("01/02/2024 00:00", "01/02/2024 01:00"))
    found = refusal(path, DEMAND)
    assert (found.code, found.span.line) == ("ambiguous-date", 2)
    assert 'date_format: "%d/%m/%Y %H:%M"' in found.hint
    february = {datetime(2024, 2, 1, hour): hour for hour in (0, 1)}
    for date_format in ("%d/%m/%Y %H:%M", "DD/MM/YYYY hh:mm"):
        assert read({"file": path, "date_format": date_format}, DEMAND) == february
    assert read(path, DEMAND, Time=list(february)) == february


@pytest.mark.parametrize(
    "stamps",
    [
        ("13/01/2024", "01/14/2024"),
        ("2026-02-28", "2026-02-30"),
        ("2026-01-01 00:00", "2026-01-01 01:00Z"),
        ("2026-01-01", "2026-01-02", "end of file"),
    ],
)
def test_bad_timestamps(write, stamps):
    found = refusal(write(table(*stamps)), DEMAND)
    assert (found.code, found.span.line) == ("bad-timestamp", len(stamps) + 1)


def test_midnight_as_24_and_dates_apart_from_times(write):
    expected = {datetime(2026, 1, 1, 23): 0, datetime(2026, 1, 2): 1}
    assert read(write(table("01.01.2026 23:00", "01.01.2026 24:00")), DEMAND) == expected
    text = "Date;Time;demand\n01.01.2026;23:00;0\n02.01.2026;00:00;1\n"
    assert read(write(text), DEMAND) == expected


@pytest.mark.parametrize(("day", "hours"), [("2026-03-29", 23), ("2026-10-25", 25)])
def test_days_on_which_the_clocks_change(write, day, hours):
    index = pd.date_range(day, periods=hours, freq="h", tz="Europe/Berlin")
    series = pd.Series(range(hours), index)
    expected = read(series, DEMAND)
    assert list(expected.values()) == list(range(hours))
    assert [moment.isoformat() for moment in expected] == [stamp.isoformat() for stamp in index]
    assert read(write(series.rename("demand").to_csv(index_label="Time")), DEMAND) == expected
    assert read(series.tz_convert("UTC"), DEMAND, Time=list(expected)) == expected
    for rows in (series, series[::-1]):
        local = write(rows.tz_localize(None).rename("demand").to_csv(index_label="Time"))
        assert read({"file": local, "timezone": "Europe/Berlin"}, DEMAND) == expected


def test_a_repeated_hour_in_a_long_table(write):
    rows = [f"{bus},2026-10-25 0{hour}:00,{at}\n" for at, hour in enumerate("1223") for bus in "ab"]
    source = {"file": write("Bus,Time,load\n" + "".join(rows)), "timezone": "Europe/Berlin"}
    assert list(read(source, param("load", "Bus", "Time")).values()) == [0, 1, 2, 3] * 2


def test_local_hours_in_doubt_are_named(write):
    def local(day, *hours):
        return write(table(*(f"{day} 0{hour}:00" for hour in hours)))

    assert "timezone" in refusal(local("2026-10-25", 1, 2, 2, 3), DEMAND).hint
    for code, day, hours in (
        ("ambiguous-time", "2026-10-25", (1, 2, 3)),
        ("ambiguous-time", "2026-10-25", (2, 5, 0, 2, 4, 1)),
        ("bad-timestamp", "2026-03-29", (1, 2, 3)),
    ):
        found = refusal({"file": local(day, *hours), "timezone": "Europe/Berlin"}, DEMAND)
        assert found.code == code
        assert f"{day} 02:00" in found.message


def test_names_with_numbers_are_not_dates(write):
    assert list(read(write(table("1-2-10", "1.2.3", "4-5-1")), DEMAND)) == [
        "1-2-10",
        "1.2.3",
        "4-5-1",
    ]
