"""Reading and compiling at ten times the size, for each kind of input."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

import harness

PLANTS = 20
DISPATCH = """
set Plant
set Hour
param available[Plant, Hour]: MW
var p[g in Plant, t in Hour]: MW in [0, available[g, t]]
constraint balance[t in Hour]: sum(p[g, t] for g in Plant) == 500 MW
constraint ramp[g in Plant, t in Hour if t != first(Hour)]: p[g, t] - p[g, t - 1] <= 20 MW
minimize cost: sum(position(g) * p[g, t] for g in Plant, t in Hour)
"""
Words = list[object]


def available(plant: int, hour: int) -> float:
    return 30 + (plant * 7919 + hour * 104729) % 9973 / 100


def with_table(path: Path) -> Words:
    model = path.with_suffix(".grid")
    model.write_text(DISPATCH)
    return [model, "--set", f"available={path}"]


def long_csv(stem: Path, hours: int) -> Words:
    with stem.with_suffix(".csv").open("w") as file:
        file.write("Plant,Hour,available\n")
        for hour in range(hours):
            file.writelines(f"P{g},{hour},{available(g, hour):.2f}\n" for g in range(PLANTS))
    return with_table(stem.with_suffix(".csv"))


def german_csv(stem: Path, hours: int) -> Words:
    with stem.with_suffix(".csv").open("w", encoding="cp1252") as file:
        file.write(";".join(["Hour", *(f"Köln {g}" for g in range(PLANTS))]) + "\n")
        for hour in range(hours):
            cells = ";".join(f"{available(g, hour):.2f}" for g in range(PLANTS)).replace(".", ",")
            file.write(f"{datetime(2020, 1, 1) + timedelta(hours=hour):%d.%m.%Y %H:%M};{cells}\n")
    return with_table(stem.with_suffix(".csv"))


def workbook(stem: Path, hours: int) -> Words:
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["Hour", *(f"P{g}" for g in range(PLANTS))])
    for hour in range(hours):
        sheet.append([hour, *(available(g, hour) for g in range(PLANTS))])
    book.save(stem.with_suffix(".xlsx"))
    return with_table(stem.with_suffix(".xlsx"))


def long_model(stem: Path, count: int) -> Words:
    lines = ["set Hour = 0..23", "var p0[Hour]: MW in [0, 100]"]
    for n in range(1, count + 1):
        lines.append(f"var p{n}[Hour]: MW in [0, 100]")
        lines.append(f"constraint c{n}[t in Hour]: p{n}[t] + p{n - 1}[t] >= {n % 90} MW")
    lines.append("minimize cost: sum(p0[t] for t in Hour)")
    stem.with_suffix(".grid").write_text("\n".join(lines))
    return [stem.with_suffix(".grid")]


def measure(title: str, made: Callable[[Path, int], Words], usual: int, full: bool) -> None:
    """A run of size 2 shows what starting costs, which would flatter the ratios."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "model.mps")
        least, one, ten = (
            harness.process(
                f"{title}, {size}",
                harness.gridlang("compile", *made(Path(folder, "input"), size), "-o", output),
                repeats=3 if full and size <= usual else 1,
            )
            for size in (2, usual, 10 * usual)
        )
    harness.figure(f"{title}: times the CPU time", ten.cpu / one.cpu, at_most=12)
    harness.figure(f"{title}: times the memory", ten.memory / one.memory, at_most=12)
    if full:
        time = (ten.cpu - least.cpu) / (one.cpu - least.cpu)
        harness.figure(f"{title}: times the CPU time, less starting", time)
        memory = (ten.memory - least.memory) / (one.memory - least.memory)
        harness.figure(f"{title}: times the memory, less starting", memory)


def run(full: bool) -> None:
    hours = 8760 if full else 876
    measure("long CSV, hours", long_csv, hours, full)
    measure("wide German CSV with timestamps, hours", german_csv, hours, full)
    measure("wide workbook, hours", workbook, hours, full)
    measure("model text, constraints", long_model, 500 if full else 100, full)
