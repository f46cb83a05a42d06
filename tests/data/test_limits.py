"""Input that would fill the memory is refused by a process that has little of it."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import netCDF4
import openpyxl
import pyarrow as pa
import pytest
from pyarrow import parquet

from gridlang import limits

TABLE = "set Hour\nparam load[Hour]\nreport load\n"
CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
from gridlang.cli import main
main()
"""


def model(text):
    Path("m.grid").write_text(text)
    return ["m.grid"]


def table(name):
    return [*model(TABLE), "--set", f"load={name}"]


def run_file(data):
    Path("run.yaml").write_text(f"model: {model(TABLE)[0]}\ndata:\n{data}\n")
    return ["run.yaml"]


def sparse_file(name, size):
    with Path(name).open("wb") as file:
        file.truncate(size)
    return name


def workbook(far_cell=None, padding=0):
    book = openpyxl.Workbook()
    for row in (["Hour", "load"], [0, 1]):
        book.active.append(row)
    if far_cell:
        book.active[far_cell] = "x"
    book.save("plain.xlsx")
    with (
        zipfile.ZipFile("plain.xlsx") as plain,
        zipfile.ZipFile("t.xlsx", "w", zipfile.ZIP_DEFLATED) as padded,
    ):
        for name in plain.namelist():
            padded.writestr(name, plain.read(name) + b" " * padding * ("sheet1" in name))
    return table("t.xlsx")


def alias_bomb():
    levels = (f"  a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 30))
    return run_file("  a0: &a0 [1]\n" + "\n".join(levels))


def import_chain(depth):
    for level in range(depth):
        Path(f"{level}.grid").write_text(f'import "{level + 1}.grid"\n')
    Path(f"{depth}.grid").write_text("let a = 1\n")
    return model('import "0.grid"\nreport a\n')


def empty_netcdf():
    with netCDF4.Dataset("t.nc", "w") as dataset:
        dims = [dataset.createDimension(name, 100_000).name for name in ("Hour", "Bus")]
        dataset.createVariable("load", "f8", dims, zlib=True)
    return table("t.nc")


def empty_parquet():
    nothing = pa.nulls(1_000_000, pa.int8())
    parquet.write_table(pa.table({f"c{n}": nothing for n in range(201)}), "t.parquet")
    return table("t.parquet")


BIG = "set A = 1..100000\n"
TOO_LARGE = [
    ("file_size", lambda: table(sparse_file("t.csv", 2 * 10**9))),
    ("source_size", lambda: [sparse_file("m.grid", 10**8)]),
    ("packing", lambda: workbook(padding=20_000_000)),
    ("table_cells", lambda: workbook(far_cell="XFD1048576")),
    ("table_cells", empty_netcdf),
    ("table_cells", empty_parquet),
    ("import_depth", lambda: import_chain(60)),
    ("yaml_nodes", alias_bomb),
    ("yaml_depth", lambda: run_file("  load: " + "[" * 500)),
    ("set_size", lambda: run_file("  Hour: 0..999999999999")),
    ("set_size", lambda: model("set A = 0..100000000\nreport count(A)")),
    ("model_size", lambda: model(BIG + "var x[A, A] >= 0\nminimize c: x[1, 1]")),
    ("model_size", lambda: model(BIG + "let s[i in A] = sum(i * j for j in A)\nreport s")),
]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap on memory")
@pytest.mark.parametrize(("limit", "made"), TOO_LARGE)
def test_refused_in_a_gigabyte_and_twenty_seconds(tmp_path, monkeypatch, limit, made):
    monkeypatch.chdir(tmp_path)
    command = [sys.executable, "-c", CAPPED, "solve", *made()]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 2, done.stderr[-500:]
    assert f"{limits.LIMITS[limit].counts} is past the limit" in done.stderr
    assert "--limits" in done.stderr


ORDINARY = {
    "file_size": workbook,
    "source_size": workbook,
    "unpacked_size": workbook,
    "packing": lambda: workbook(padding=100_000),
    "table_cells": workbook,
    "import_depth": lambda: import_chain(3),
    "model_size": lambda: model("set A = 1..3\nreport s[i in A] = i"),
    "set_size": lambda: model("set A = 1..3\nreport count(A)"),
    "yaml_nodes": lambda: run_file("  load: {0: 1}"),
    "yaml_depth": lambda: run_file("  load: {0: 1}"),
}


@pytest.mark.parametrize("limit", limits.LIMITS)
def test_the_flag_raises_each_limit(cli, monkeypatch, limit):
    monkeypatch.setitem(limits.LIMITS, limit, limits.LIMITS[limit]._replace(most=1))
    words = ORDINARY[limit]()
    code, _, messages = cli("solve", *words)
    assert (code, limits.LIMITS[limit].counts in messages) == (2, True)
    assert cli("solve", *words, "--limits", 1e6)[0] == 0
    assert "GRIDLANG_LIMITS" not in os.environ
