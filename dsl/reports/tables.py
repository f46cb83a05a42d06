"""Reports arranged as tables to read: side by side, as a matrix, and cut short where long."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridlang.compiler.arrays import Domain, Positions
from gridlang.compiler.findings import Reported
from gridlang.reports.result import Result, reports_of
from gridlang.reports.values import kind_of, shown_label, shown_values, titled

OMITTED = "..."


@dataclass(frozen=True)
class Shown:
    """The first `labels` columns hold labels. `omitted` says what was cut, if anything."""

    title: str
    headers: list[str]
    rows: list[list[str]]
    labels: int
    omitted: str = ""


def shown_reports(result: Result) -> list[Reported]:
    """With no solution, its empty reports would only bury the explanation."""
    solved = result.status in ("optimal", "feasible")
    return [report for report in reports_of(result) if solved or not _is_void(report)]


def is_single(report: Reported) -> bool:
    """Whether it takes one line and no table."""
    return not report.array.sets or _is_listing(report) or _is_void(report)


def _is_void(report: Reported) -> bool:
    missing = report.array.missing
    return not len(report.array.domain) or (missing is not None and bool(missing.all()))


def _is_listing(report: Reported) -> bool:
    """Whether it is a set, reported as its numbered members."""
    sets = report.array.sets
    return len(sets) == 1 and sets[0].name == "Member" and kind_of(report.array) == "label"


def same_members(one: Domain, other: Domain) -> bool:
    if len(one.sets) != len(other.sets) or len(one) != len(other):
        return False
    alike = (
        a.name == b.name and a.same_order(b) for a, b in zip(one.sets, other.sets, strict=True)
    )
    return all(alike) and (
        one.keys is other.keys or np.array_equal(one.all_keys(), other.all_keys())
    )


def is_matrix(report: Reported) -> bool:
    domain = report.array.domain
    return len(domain.sets) == 2 and 2 * len(domain) > domain.shape[0] * domain.shape[1]


def grouped(reports: Sequence[Reported], matrices: bool = True) -> list[list[Reported]]:
    """The indexed reports, those over the same members together; a matrix stands alone."""
    groups: list[list[Reported]] = []
    for report in reports:
        if not report.array.sets:
            continue
        alone = matrices and is_matrix(report)
        fitting = (g for g in groups if same_members(g[0].array.domain, report.array.domain))
        if not alone and (group := next(fitting, None)):
            group.append(report)
        else:
            groups.append([report])
    return groups


def single_text(report: Reported, most: int) -> str:
    """Empty where there is no value."""
    size = len(report.array.domain)
    shown = shown_values(report.array, np.arange(min(size, most)))
    if not _is_listing(report):
        return "".join(shown)
    return "{" + ", ".join(shown) + (f", ... {size - most} more" if size > most else "") + "}"


def absence(report: Reported) -> str:
    return "no members" if report.array.sets and not len(report.array.domain) else "no value"


def arranged(group: Sequence[Reported], most_rows: int, most_columns: int) -> Shown:
    if is_matrix(group[0]):
        return _matrix(group[0], most_rows, most_columns)
    domain = group[0].array.domain
    rows = _ends(len(domain), most_rows)
    labels = [[*map(shown_label, axis.labels())] for axis in domain.select(rows).axes()]
    columns = labels + [shown_values(report.array, rows) for report in group]
    headers = [axis.name for axis in domain.sets] + [titled(r.key, r.unit) for r in group]
    body = _with_break([list(row) for row in zip(*columns, strict=True)], len(domain))
    return Shown("", headers, body, len(labels), _omission(len(rows), len(domain), "rows"))


def _matrix(report: Reported, most_rows: int, most_columns: int) -> Shown:
    """The longer set runs down, unless both fit as they are declared."""
    domain = report.array.domain
    turned = domain.shape[1] > max(domain.shape[0], min(most_columns, 8))
    down, across = domain.sets[:: -1 if turned else 1]
    rows, columns = _ends(len(down), most_rows), _ends(len(across), most_columns)
    cells = [np.repeat(rows, len(columns)), np.tile(columns, len(rows))]
    found = domain.locate(cells[:: -1 if turned else 1])
    texts = np.full(len(found), "", object)
    texts[found >= 0] = shown_values(report.array, found[found >= 0])
    lines = [
        [shown_label(across.labels[at]) for at in columns],
        *texts.reshape(len(rows), -1).tolist(),
    ]
    for line in lines if len(columns) < len(across) else ():
        line.insert((len(columns) + 1) // 2, OMITTED)
    body = [[shown_label(down.labels[at]), *line] for at, line in zip(rows, lines[1:], strict=True)]
    cut = (_omission(len(rows), len(down), "rows"), _omission(len(columns), len(across), "columns"))
    title = f"{titled(report.key, report.unit)}, by {down.name} and {across.name}"
    omitted = " and ".join(filter(None, cut))
    return Shown(title, [down.name, *lines[0]], _with_break(body, len(down)), 1, omitted)


def _ends(size: int, most: int) -> Positions:
    if size <= most:
        return np.arange(size)
    kept = max(most // 2, min(most, 8))
    return np.r_[: (kept + 1) // 2, size - kept // 2 : size]


def _with_break(rows: list[list[str]], size: int) -> list[list[str]]:
    if len(rows) < size:
        rows.insert((len(rows) + 1) // 2, [OMITTED] * len(rows[0]))
    return rows


def _omission(shown: int, size: int, what: str) -> str:
    return f"{shown:,} of {size:,} {what}" if shown < size else ""
