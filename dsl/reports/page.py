"""A result as one web page that needs no network and no script, and as a notebook's output."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources
from pathlib import PurePath

from gridlang.compiler.findings import Reported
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
from gridlang.reports.terminal import status_line

_MOST_CELLS = 12_000
_MOST_PLOTS = 30


def page(result: Result) -> str:
    title = escape(PurePath(result.provenance.model).name or "gridlang results")
    body = (
        f"<header><h1>{title}</h1>{_badges(result)}</header>",
        _cards(shown_reports(result)),
        _section("Messages", _messages(result)),
        _section("Checks", _checks(result)),
        _section("Plots", _plots(result)),
        _section("Tables", _tables(shown_reports(result), 1000, 30)),
        _section("Provenance", _provenance(result)),
    )
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{title}</title>\n{_style()}</head>\n"
        f'<body><main class="gridlang page">\n{_lines(body)}\n</main></body></html>\n'
    )


def fragment(result: Result) -> str:
    reports = shown_reports(result)
    body = (
        f"<header>{_badges(result)}</header>",
        _cards(reports),
        _tables(reports, 30, 12),
        _messages(result),
        _checks(result),
    )
    return f'{_style()}<div class="gridlang">{_lines(body)}</div>'


def _style() -> str:
    css = resources.files("gridlang.reports").joinpath("report.css").read_text("utf-8")
    return f"<style>\n{css}</style>"


def _lines(parts: Iterable[str]) -> str:
    return "\n".join(filter(None, parts))


def _section(title: str, content: str) -> str:
    return f"<h2>{title}</h2>\n{content}" if content else ""


def _quiet(text: str) -> str:
    return f'<p class="quiet">{escape(text)}</p>' if text else ""


def _badge(kind: str, text: str) -> str:
    return f'<span class="badge {escape(kind)}">{escape(text)}</span>'


def _badges(result: Result) -> str:
    solved = result.status in ("optimal", "feasible")
    badges = _badge("good" if solved else "error", status_line(result).removeprefix("status: "))
    if checks := len(result.expectations):
        held = sum(each.holds for each in result.expectations)
        badges += _badge("good" if held == checks else "error", f"{held} of {checks} checks hold")
    return badges


def _cards(reports: Sequence[Reported]) -> str:
    cards = []
    for report in filter(is_single, reports):
        value = single_text(report, 200)
        cards.append(
            f'<div class="card{" long" * (len(value) > 13)}">{_quiet(report.key)}'
            f"<b>{escape(value or absence(report))}</b> {escape(value and report.unit)}"
            f"{_quiet(report.doc)}</div>"
        )
    return f'<div class="cards">{_lines(cards)}</div>' if cards else ""


def _prose(rows: Iterable[Sequence[str]]) -> str:
    body = _lines(
        f"<tr><th>{head}</th><td>{'</td><td>'.join(rest)}</td></tr>" for head, *rest in rows
    )
    return f'<table class="prose">{body}</table>' if body else ""


def _messages(result: Result) -> str:
    return _prose(
        (
            _badge(each.severity, each.severity),
            escape(each.message) + _quiet(each.hint) + _quiet(f"{each.span or ''} [{each.code}]"),
        )
        for each in result.diagnostics
    )


def _checks(result: Result) -> str:
    return _prose(
        (
            _badge("good", "holds") if each.holds else _badge("error", "failed"),
            f"line&nbsp;{each.span.line}",
            f"<code>{escape(' '.join(each.text.split()))}</code>",
            escape(each.detail),
        )
        for each in result.expectations
    )


def _provenance(result: Result) -> str:
    facts = result.provenance.facts()
    return _prose((escape(name), f"<code>{escape(value)}</code>") for name, value in facts)


def _plots(result: Result) -> str:
    from gridlang.reports.charts import charts_for
    from gridlang.reports.drawing import to_svg

    charts = charts_for(shown_reports(result))
    figures = _lines(
        f"<figure><h3>{escape(chart.title)}</h3>{to_svg(chart, number)}"
        f"{_quiet(chart.note)}</figure>"
        for number, chart in enumerate(charts[:_MOST_PLOTS])
    )
    rest = f"The first {_MOST_PLOTS} of {len(charts)} plots." if charts[_MOST_PLOTS:] else ""
    return f'<div class="plots">{figures}</div>{_quiet(rest)}' if charts else ""


def _tables(reports: Sequence[Reported], most_rows: int, most_columns: int) -> str:
    tables = []
    for group in grouped([report for report in reports if not is_single(report)]):
        shape = group[0].array.domain.shape
        width = min(*shape, most_columns) if is_matrix(group[0]) else len(group) + len(shape)
        shown = arranged(group, min(most_rows, _MOST_CELLS // width), most_columns)
        title = shown.title or "By " + " and ".join(axis.name for axis in group[0].array.sets)
        notes = [f"{report.key}: {report.doc}" for report in group if report.doc]
        if shown.omitted:
            notes.append(f"{shown.omitted} shown. Save as .xlsx, .csv or .nc for all.")
        tables.append(
            f"<div><h3>{escape(title)}</h3>{_table(shown)}{_lines(map(_quiet, notes))}</div>"
        )
    return f'<div class="tables">{_lines(tables)}</div>' if tables else ""


def _table(table: Shown) -> str:
    head = "".join(
        ('<th class="label">' if at < table.labels else "<th>") + f"{escape(header)}</th>"
        for at, header in enumerate(table.headers)
    )
    tags = ["th"] * table.labels + ["td"] * (len(table.headers) - table.labels)
    rows = (
        "".join(f"<{tag}>{escape(cell)}</{tag}>" for tag, cell in zip(tags, row, strict=True))
        for row in table.rows
    )
    body = _lines(f"<tr>{row}</tr>" for row in rows)
    content = f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody>"
    return f'<div class="scroll"><table>{content}</table></div>'
