"""Results as one long CSV file, or as a folder with a file for each report."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime
from itertools import repeat
from pathlib import Path
from typing import Any

from gridlang.compiler.arrays import Array, Set
from gridlang.data.atomic import replacing_all
from gridlang.data.text import read_bytes, read_text
from gridlang.grammar.diagnostics import GridError, Span, error
from gridlang.reports.cells import csv_text, parsed, safe_names, typed_outline
from gridlang.reports.document import Json, check_format, rebuilt
from gridlang.reports.result import Result, reports_of
from gridlang.reports.values import label_columns, plain_values, set_names, titled

_OWN = ("report", "value", "unit", "gridlang")
_OUTLINE = "gridlang.json"


def write_one(result: Result, path: Path) -> None:
    """The last column has the outline in its first row, out of the way of the numbers."""
    reports = reports_of(result)
    sets = list(dict.fromkeys(n for r in reports for n in set_names(r.array.sets, _OWN)))
    rows: list[Sequence[str]] = []
    for report in reports:
        *labels, values = _columns(report.array)
        own = dict(zip(set_names(report.array.sets, _OWN), labels, strict=True))
        along = (own.get(name, repeat("")) for name in sets)
        key = repeat(csv_text(report.key))
        rows += zip(key, *along, values, repeat(report.unit), repeat(""), strict=False)
    first = rows[0][:-1] if rows else [""] * (len(sets) + 3)
    rows[:1] = [(*first, json.dumps(typed_outline(result)))]
    _write(path, [("report", *sets, *_OWN[1:]), *rows])


def read_one(path: Path) -> Result:
    header, *rows = _read(path)
    document = json.loads(rows[0][-1]) if header[-1] == _OWN[-1] else {}
    check_format(document, str(path))
    by_key: dict[str, list[list[str]]] = {}
    for row in rows:
        by_key.setdefault(row[0].removeprefix("'"), []).append(row)
    columns = {}
    for key, entry in document["reports"].items():
        names = set_names((Set(name, ()) for name in entry.get("sets", ())), _OWN)
        places = [header.index(name) for name in (*names, "value")]
        columns[key] = _typed(by_key.get(key, []), places, entry)
    return rebuilt(document, columns)


def write_folder(result: Result, folder: Path) -> None:
    """No file is replaced until all are written. Only the files of an earlier result go."""
    document, earlier = typed_outline(result), _earlier_files(folder)
    files = {key: f"{name}.csv" for key, name in safe_names(result.keys(), 60).items()}
    for file in files.values():
        if file not in earlier and (folder / file).exists():
            message = "this file is not part of an earlier result, so it is not replaced"
            raise error("cannot-write", message, Span(str(folder / file)), "choose another folder")
    with replacing_all([folder / file for file in (*files.values(), _OUTLINE)]) as drafts:
        for report, draft in zip(reports_of(result), drafts[:-1], strict=True):
            document["reports"][report.key]["file"] = files[report.key]
            header = [*set_names(report.array.sets), csv_text(titled(report.key, report.unit))]
            _write(draft, [header, *zip(*_columns(report.array), strict=True)])
        drafts[-1].write_text(json.dumps(document, indent=1) + "\n", "utf-8")
    for file in earlier - set(files.values()):
        with suppress(OSError):
            (folder / file).unlink()


def read_folder(folder: Path) -> Result:
    document = json.loads(read_text(folder / _OUTLINE))
    check_format(document, str(folder))
    columns = {}
    for key, entry in document["reports"].items():
        header, *rows = _read(folder / Path(entry["file"]).name)
        columns[key] = _typed(rows, range(len(header)), entry)
    return rebuilt(document, columns)


def _earlier_files(folder: Path) -> set[str]:
    try:
        entries = json.loads(read_text(folder / _OUTLINE))["reports"].values()
        return {Path(entry["file"]).name for entry in entries if entry["file"].endswith(".csv")}
    except (GridError, ValueError, LookupError, TypeError, AttributeError):
        return set()


def _columns(array: Array) -> list[list[str]]:
    return [*label_columns(array, _text), [*map(_text, plain_values(array))]]


def _text(value: Any) -> str:
    return value.isoformat(" ") if isinstance(value, datetime) else csv_text(value)


def _typed(rows: list[list[str]], places: Iterable[int], entry: Json) -> list[Sequence[Any]]:
    return [
        parsed([row[place] for row in rows], at in entry["text"]) for at, place in enumerate(places)
    ]


def _write(path: Path, rows: Iterable[Sequence[str]]) -> None:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    content = text.getvalue()
    # Excel reads UTF-8 only after a byte-order mark.
    path.write_bytes(content.encode("ascii" if content.isascii() else "utf-8-sig", "replace"))


def _read(path: Path) -> list[list[str]]:
    text = read_bytes(path).decode("utf-8-sig")
    before = csv.field_size_limit(max(len(text), 1))
    try:
        return list(csv.reader(io.StringIO(text, newline="")))
    finally:
        csv.field_size_limit(before)
