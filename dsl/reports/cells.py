"""What CSV and Excel results share: names for files and sheets, and the types that cells lose."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

from gridlang.compiler.arrays import Members
from gridlang.reports.document import Json, outline
from gridlang.reports.result import Result, reports_of
from gridlang.reports.values import kind_of, plain_values

_RESERVED = re.compile(r"con|prn|aux|nul|com\d|lpt\d|history")


def safe_names(keys: Iterable[str], longest: int, taken: Iterable[str] = ()) -> dict[str, str]:
    """For each key a distinct name that any file system, workbook or NetCDF file accepts."""
    used, names = {name.lower() for name in taken}, {}
    for key in keys:
        stem = re.sub(r"[^\w.]+", "_", key).strip("_.")[:longest] or "report"
        name, number = stem, 1
        while name.lower() in used or _RESERVED.fullmatch(name.lower()):
            number += 1
            name = f"{stem}_{number}"
        used.add(name.lower())
        names[key] = name
    return names


def typed_outline(result: Result) -> Json:
    """The outline, with the columns of each report that are all text, such as `007`."""
    document = outline(result)
    for report in reports_of(result):
        array = report.array
        columns: list[Sequence[Any]] = [axis.labels for axis in array.sets]
        if kind_of(array) == "label":
            is_coded = isinstance(array.values, Members)
            columns.append(array.values.set.labels if is_coded else plain_values(array))
        text = [at for at, cells in enumerate(columns) if all(isinstance(c, str) for c in cells)]
        document["reports"][report.key]["text"] = text
    return document


def parsed(cells: Sequence[str], is_text: bool) -> list[Any]:
    """The values that `csv_text` wrote."""
    found = {cell: _parsed(cell, is_text) for cell in set(cells)}
    return [found[cell] for cell in cells]


def _parsed(cell: str, is_text: bool) -> Any:
    if cell and not is_text:
        with suppress(ValueError):
            return json.loads(cell.replace("inf", "Infinity"))
    return cell.removeprefix("'") if cell else None


def csv_text(value: Any) -> str:
    """A spreadsheet would run text that starts like a formula, so that gets an apostrophe."""
    if isinstance(value, str):
        return "'" + value if not value or value.lstrip(" ")[:1] in "=+-@'\t\r" else value
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)
