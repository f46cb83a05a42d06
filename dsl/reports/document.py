"""The JSON form of a result, which the other saved formats also use for all but their values."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from datetime import datetime
from typing import Any

import numpy as np

from gridlang.compiler.arrays import Array, Domain, Label, Members, Set
from gridlang.compiler.findings import Expectation, Findings, Reported
from gridlang.grammar.diagnostics import Diagnostic, Span, error
from gridlang.reports.result import Provenance, Result, reports_of
from gridlang.reports.values import kind_of, label_columns, plain_values

FORMAT = 1
Json = dict[str, Any]


def to_json(result: Result) -> str:
    document = outline(result)
    for report in reports_of(result):
        document["reports"][report.key] |= _content(report.array)
    return json.dumps(document, allow_nan=False)


def outline(result: Result) -> Json:
    """Everything but the reports' rows and values."""
    return {
        "status": result.status,
        "gap": spelt(float(result.gap)),
        "reports": {report.key: _description(report) for report in reports_of(result)},
        "expectations": [
            {
                **_place(each.span),
                "holds": bool(each.holds),
                "text": each.text,
                "detail": each.detail,
            }
            for each in result.expectations
        ],
        "diagnostics": [
            {
                **_place(d.span),
                "severity": d.severity,
                "code": d.code,
                "message": d.message,
                "hint": d.hint,
            }
            for d in result.diagnostics
        ],
        "provenance": asdict(result.provenance),
        "format": FORMAT,
    }


def spelt(value: Any) -> Any:
    """JSON has no timestamps and no infinity, so those are text."""
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return value


def _place(span: Span | None) -> Json:
    span = span or Span("")
    return {"file": span.file, "line": span.line, "column": span.column}


def _description(report: Reported) -> Json:
    """Keys beyond `unit` and `sets` appear only where the rows alone would mislead."""
    array = report.array
    found: Json = {"unit": report.unit}
    if array.sets:
        found["sets"] = [axis.name for axis in array.sets]
    if kind_of(array) != "number":
        found["kind"] = kind_of(array)
    columns = [*array.sets, *([array.values.set] if isinstance(array.values, Members) else [])]
    if timed := [at for at, axis in enumerate(columns) if _is_timed(axis)]:
        found["timestamps"] = timed
    if array.sets and (array.domain.keys is not None or not len(array.domain)):
        found["members"] = [[*map(spelt, axis.labels)] for axis in array.sets]
    if report.doc:
        found["doc"] = report.doc
    return found


def _is_timed(axis: Set) -> bool:
    return bool(axis.labels) and all(isinstance(label, datetime) for label in axis.labels)


def _content(array: Array) -> Json:
    values = plain_values(array)
    if kind_of(array) != "number" or np.isinf(array.values).any():
        values = [*map(spelt, values)]
    if not array.sets:
        return {"value": values[0] if values else None}
    return {"rows": list(zip(*label_columns(array, spelt), values, strict=True))}


def check_format(document: Any, file: str) -> None:
    version = document.get("format") if isinstance(document, dict) else None
    if not isinstance(version, int):
        raise error("not-a-result", "this is not a result saved by gridlang", Span(file))
    if version > FORMAT:
        message = f"this result has format {version}, and this gridlang reads up to {FORMAT}"
        raise error("later-format", message, Span(file), "upgrade gridlang to open it")


def json_columns(entry: Json) -> list[Sequence[Any]]:
    if "sets" not in entry:
        return [[entry["value"]]]
    return list(zip(*entry["rows"], strict=True)) or [[]] * (len(entry["sets"]) + 1)


def rebuilt(document: Json, columns: Mapping[str, list[Sequence[Any]]]) -> Result:
    """The result, from its outline and each report's columns of labels and of values."""
    findings = Findings(document["status"], float(document["gap"] or 0))
    for key, entry in document["reports"].items():
        array = _array(key, entry, columns[key])
        findings.reports.append(Reported(key, entry["unit"], array, entry.get("doc", "")))
    for each in document["expectations"]:
        span = _span(each) or Span("")
        findings.expectations.append(Expectation(span, each["text"], each["holds"], each["detail"]))
    for each in document["diagnostics"]:
        findings.diagnostics.append(
            Diagnostic(each["code"], each["message"], _span(each), each["hint"], each["severity"])
        )
    # Within one format, another release may know more keys or fewer.
    known = {part.name for part in fields(Provenance)}
    made = {key: value for key, value in document["provenance"].items() if key in known}
    return Result(findings, Provenance(**made))


def _span(entry: Json) -> Span | None:
    return Span(entry["file"], entry["line"], entry["column"]) if entry["file"] else None


def _array(key: str, entry: Json, columns: list[Sequence[Any]]) -> Array:
    *labels, values = columns
    timed = entry.get("timestamps", ())
    members = entry.get("members") or labels
    axes = [
        _members(name, members[at], labels[at], at in timed)
        for at, name in enumerate(entry.get("sets", ()))
    ]
    domain = Domain(tuple(axis.set for axis in axes))
    keys = domain.key([axis.positions for axis in axes])
    if len(keys) != len(values) or np.any(np.diff(keys) <= 0):
        raise ValueError(f"the rows of `{key}` are not in order")
    if len(keys) != len(domain):
        domain = Domain(domain.sets, keys)
    missing = np.array([value is None for value in values], bool)
    found: Any
    if entry.get("kind") == "label":
        present = [value for value in values if value is not None]
        found = _members(key, present, values, len(axes) in timed)
    else:
        found = np.array(values, bool if entry.get("kind") == "truth" else float)
    return Array(domain, found, missing if missing.any() else None)


def _members(name: str, order: Sequence[Any], cells: Sequence[Any], timed: bool) -> Members:
    distinct = Set(name, dict.fromkeys(order))
    labels: list[Label] = [datetime.fromisoformat(str(x)) if timed else x for x in distinct.labels]
    return Members(Set(name, labels), distinct.find(cells))
