"""A result as plain text. The layout does not depend on the terminal, so it is safe to pipe."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator, Sequence

from gridlang.compiler.findings import Expectation, Reported
from gridlang.reports.result import Result
from gridlang.reports.tables import (
    Shown,
    absence,
    arranged,
    grouped,
    is_matrix,
    is_single,
    shown_reports,
    single_text,
)
from gridlang.reports.values import titled

_WIDTH = 100
_ROWS = 60
_COLUMNS = 12


def to_text(result: Result) -> str:
    reports = shown_reports(result)
    single = [report for report in reports if is_single(report)]
    groups = grouped([report for report in reports if not is_single(report)])
    tables = [arranged(part, _ROWS, _COLUMNS) for group in groups for part in _fitting(group)]
    blocks = [[status_line(result)], _singles(single), *map(_table, tables)]
    if any(table.omitted for table in tables):
        blocks.append(["For every value, add `--out results.xlsx` or `--json`."])
    blocks.append([line for each in result.expectations for line in _check(each)])
    return "\n\n".join("\n".join(block) for block in blocks if block)


def status_line(result: Result) -> str:
    gap = f" (gap {100 * result.gap:.2g}%)" if 1e-6 < result.gap < float("inf") else ""
    return f"status: {result.status}{gap}"


def _singles(reports: Sequence[Reported]) -> list[str]:
    width = min(max((_width(report.key) for report in reports), default=0), 40)
    lines = []
    for report in reports:
        value = single_text(report, _ROWS)
        unit = report.unit if report.unit == "%" else f" {report.unit}"
        text = f"{value}{unit}".rstrip() if value else absence(report)
        lines.append(f"{_padded(report.key, width, left=True)}  {text}")
    return lines


def _fitting(group: list[Reported]) -> Iterator[list[Reported]]:
    """The group in parts that each fit the page's width."""
    part: list[Reported] = []
    for report in group:
        used = sum(max(_width(titled(r.key, r.unit)), 9) + 2 for r in (*part, report))
        if part and not is_matrix(report) and used > _WIDTH - 10 * len(report.array.sets):
            yield part
            part = []
        part.append(report)
    yield part


def _table(table: Shown) -> list[str]:
    widths = [max(map(_width, cells)) for cells in zip(table.headers, *table.rows, strict=True)]
    lines = [
        "  ".join(
            _padded(cell, widths[at], at < table.labels) for at, cell in enumerate(row)
        ).rstrip()
        for row in (table.headers, ["-" * width for width in widths], *table.rows)
    ]
    note = f"({table.omitted} shown)" if table.omitted else ""
    return [*filter(None, [table.title]), *lines, *filter(None, [note])]


def _check(expectation: Expectation) -> list[str]:
    verdict = "ok    " if expectation.holds else "FAILED"
    text = " ".join(expectation.text.split())
    line = f"{verdict}  line {expectation.span.line}: {text}"
    if not expectation.detail:
        return [line]
    joined = f"{line}  ({expectation.detail})"
    return [joined] if len(joined) <= _WIDTH else [line, f"        {expectation.detail}"]


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return len(text) + wide - sum(map(bool, map(unicodedata.combining, text)))


def _padded(text: str, width: int, left: bool) -> str:
    space = " " * (width - _width(text))
    return text + space if left else space + text
