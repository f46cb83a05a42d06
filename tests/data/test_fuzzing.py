"""Damaged tables and run files give diagnostics, and the two CSV readers never disagree.

For a longer run: `GRIDLANG_FUZZ_SECONDS=600 pytest tests/data/test_fuzzing.py`.
"""

import io
import itertools
import os
import random
import re
import time
import zipfile
from datetime import datetime

import pandas as pd
import pytest
from data.reading import param, read

from gridlang.data import delimited
from gridlang.data.runfile import read_run_file
from gridlang.grammar.diagnostics import GridError

SECONDS = float(os.environ.get("GRIDLANG_FUZZ_SECONDS", 0))
TABLES = [
    "Hour,load\n0,310.5\n1,1290.25\n2,-4\n3,7\n4,8\n",
    "Last in kW\n\nPlant;Hour;load [MW]\nKöln;0;1.250,5\nKöln;1;2\n北京;0;3,5\n北京;1;\nNA;0;1\n",
    'Plant,0,1,2\n,MW,MW,kW\n"a, b",1,2,3\nb,4,5,6\n007,7,8,9\nSource: us\n',
    "Hour\ta\tb\n27.10.2024 01:00\t1\t2\n27.10.2024 02:00\t3\t4\n27.10.2024 02:00\t5\t6\n"
    "27.10.2024 03:00\t7\t8\n",
    "Date,Time,load,unit\n1/13/2024,1:00 PM,1,kW\n1/14/2024,24:00,2,MW\n1/15/2024,0:30,3,MW\n",
    "Hour,Plant,load\n2024-03-01T00:00+01:00,a,yes\n2024-03-01T01:00Z,b,0\n2024-03-02T01:00Z,b,1\n",
    "name,value,unit\nprice,3,EUR\nload,500,kW\ncap,1e3,MW\n",
]
RUN_FILE = """model: dc_opf
data:
  base: &b {a: 1e3, "b": 010}
  load: {<<: *b, [c, d]: no}
  Hour: 0..23
solver: {name: highs, time_limit: 60 s, gap: 0.1%, options: {presolve: off}}
edits:
  - remove Branch["L1-2"]
"""
PIECES = [
    *",;\t|\n\r\"' .-+:/#=[](){}%&*!?\\\0\x1a\xa0\ufeff\u2028，０²½٣",
    *("", "\n\n", "NaN", "inf", "-0", "1e999", "1e-999", "9" * 400, "0" * 5000, "1,234", "1.234"),
    *("load", "Hour", "Plant", "unit", "Total", "sep=", " [kW]", " MW^999", "万", "ct/", " (UTC)"),
    *("0001-01-01", "9999-12-31 24:00", "2024-02-30", "+99:99", "45352.5", " - ", "true", "1.0"),
]
PARAMETERS = [
    param("load", "Hour", unit="MW"),
    param("load", "Hour", default=True),
    param("load", "Plant", "Hour", unit="MW", default=True),
    param("load", "Plant", "Hour", unit="MW"),
    param("load", "Hour", "Hour", unit="MW"),
    param("load", "Plant", "Hour", "Case", unit="MW"),
    param("load", "Hour", holds="truth"),
    param("load", "Hour", holds="text"),
    param("load", "Plant", within="Hour"),
    param("load", unit="MW"),
]
KNOWN = [{}, {}, {"Hour": range(5)}, {"Plant": ["a", "b"]}, {"Hour": [datetime(2024, 3, 1)]}]
OPTIONS = [
    ("decimal", ","), ("separator", ";"), ("separator", " "), ("encoding", "gbk"),
    ("timezone", "Europe/Berlin"), ("date_format", "DD.MM.YYYY hh:mm"), ("date_format", "excel"),
    ("column", "a"), ("index", "Plant"), ("unit", "kW"),
]  # fmt: skip


def rounds(quick, share):
    """A generator for each round, seeded by its number."""
    end = time.process_time() + share * SECONDS
    for seed in itertools.count():
        if seed >= quick and time.process_time() > end:
            print(f"{seed} rounds")
            return
        yield random.Random(seed)


def mutated(text, dice, pattern=r"(\W)"):
    for _ in range(dice.choice([0, 1, 1, 2, 3, 6])):
        by_line = dice.random() < 0.25
        parts = text.splitlines(True) if by_line else re.split(pattern, text)
        at = dice.randrange(len(parts) + 1)
        new = dice.choice([[], dice.choices(parts or [""]), [dice.choice(PIECES)]])
        parts[at : at + dice.randrange(3)] = new
        text = "".join(parts)
    return text


def scrambled(raw, dice):
    at = dice.randrange(len(raw) + 1)
    return raw[:at] + dice.randbytes(dice.randrange(3)) + raw[at + dice.randrange(3) :]


def reader(dice, sets):
    """Mostly for a parameter with as many sets as the table had."""
    fitting = [each for each in PARAMETERS if len(each.sets) == sets or dice.random() < 0.1]
    wanted, known = dice.choice(fitting), dice.choice(KNOWN)
    options = dict(dice.sample(OPTIONS, dice.choice([0, 0, 0, 1, 2])))

    def outcome(path):
        try:
            return read({"file": path, **options}, wanted, **known)
        except GridError:
            return "refused"

    return outcome


def test_text_tables(write, monkeypatch):
    were_read = 0
    for dice in rounds(500, 0.7):
        table, sets = dice.choice(list(zip(TABLES, (1, 2, 2, 2, 1, 2, 0), strict=True)))
        text = mutated(table, dice)
        raw = text.encode(dice.choice(["utf-8"] * 6 + ["utf-16", "cp1252", "gbk"]), "replace")
        path = write(scrambled(raw, dice) if dice.random() < 0.1 else raw)
        outcome = reader(dice, sets)
        monkeypatch.setattr(delimited, "LARGE", 1 << 20)
        by_row = outcome(path)
        monkeypatch.setattr(delimited, "LARGE", 0)
        assert outcome(path) == by_row, path.read_bytes()
        were_read += by_row != "refused"
    assert were_read > 50


def test_a_large_file_with_nothing_under_its_header(write):
    path = write("\n\nPlant,Hour,load" + "\n" * (delimited.LARGE + 1))
    with pytest.raises(GridError):
        read({"file": path}, param("load", "Plant", "Hour", unit="MW"))


def test_a_second_header_does_not_make_a_title_of_the_rows_above_it(write):
    path = write("Hour,Last\n0,310\n1,290\nHour,load\n2,300\n3,280\n")
    with pytest.raises(GridError):
        read({"file": path}, param("load", "Hour", default=True))


@pytest.fixture
def frame():
    hours = pd.date_range("2024-03-01", periods=3, freq="h")
    return pd.DataFrame({"Hour": hours, "Plant": ["a", "b", "a"], "load": [1.5, 2, 3]})


def test_workbooks(write, frame):
    saved = io.BytesIO()
    frame.to_excel(saved, index=False)
    source = zipfile.ZipFile(saved)
    refused = set()
    for dice in rounds(40, 0.15):
        damaged = io.BytesIO()
        with zipfile.ZipFile(damaged, "w") as book:
            for name in source.namelist():
                text = source.read(name).decode()
                is_cells = "sheet1" in name or "sharedStrings" in name
                book.writestr(name, mutated(text, dice, '([<>"])') if is_cells else text)
        raw = damaged.getvalue()
        path = write(scrambled(raw, dice) if dice.random() < 0.2 else raw)
        refused.add(reader(dice, 2)(path) == "refused")
    assert refused == {True, False}


def test_parquet_files(write, frame):
    raw, refused = frame.to_parquet(), set()
    for dice in rounds(40, 0.07):
        at = dice.randrange(len(raw))
        path = write(raw[:at] + dice.randbytes(1) + raw[at + 1 :])
        refused.add(reader(dice, 2)(path) == "refused")
    assert refused == {True, False}


def test_run_files(write):
    refused = 0
    for dice in rounds(300, 0.08):
        path = write(mutated(RUN_FILE, dice), "run.yaml")
        try:
            read_run_file(path)
        except GridError as fault:
            assert fault.diagnostics[0].span
            refused += 1
    assert refused > 50
