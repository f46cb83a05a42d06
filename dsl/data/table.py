"""A table of cells under a header, whatever it was read from, and the options for reading one."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from gridlang.data.columns import Cell, Column
from gridlang.data.names import Heading, heading
from gridlang.grammar.diagnostics import Diagnostic, GridError, Span, error, warning


@dataclass(frozen=True)
class Format:
    """What a run file can state about a file, where the file itself leaves doubt."""

    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    timezone: str | None = None


@dataclass(eq=False)
class Table:
    """The first `indexed` columns are known to hold labels, as the index of a Series does.

    `places` has each row's line in `file`, or its own span. In a `typed` table text is meant as
    text. `across` names the set of the headers, where the source says so. `marks` are the decimal
    marks that its cells prove, once that has been asked.
    """

    headers: list[Cell]
    columns: list[Column]
    file: str | None = None
    places: Sequence[int] | Sequence[Span | None] | None = None
    header_line: int = 0
    format: Format = field(default_factory=Format)
    indexed: int = 0
    typed: bool = False
    across: str | None = None
    title: str = ""
    units: dict[int, str] = field(default_factory=dict)
    marks: set[str] | None = None
    notes: list[Diagnostic] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    @cached_property
    def headings(self) -> list[Heading]:
        return [heading(header) for header in self.headers]

    def span(self, row: int | None = None) -> Span | None:
        """Where a row is, or by default the header."""
        place = self.header_line if row is None or self.places is None else self.places[row]
        if place is None or isinstance(place, Span):
            return place
        return Span(self.file, int(place)) if self.file else None

    def row_name(self, row: int) -> str:
        span = self.span(row)
        return f"line {span.line}" if span and span.line else f"row {row + 1}"

    def fault(self, code: str, message: str, row: int | None = None, hint: str = "") -> GridError:
        span = self.span(row)
        if row is not None and not (span and span.line) and len(self) > 1:
            message += f" (row {row + 1})"
        return error(code, message, span, hint)

    def note(self, code: str, message: str, row: int | None = None, hint: str = "") -> None:
        found = warning(code, message, self.span(row), hint)
        if found not in self.notes:
            self.notes.append(found)

    def digest(self) -> str:
        digest = hashlib.sha256(repr((self.headers, self.units)).encode())
        for column in self.columns:
            digest.update(column.as_bytes())
        return digest.hexdigest()

    def listing(self) -> str:
        shown = [f"`{header}`" for header in self.headers if header not in (None, "")]
        return ", ".join(shown[:10]) + (f" and {len(shown) - 10} more" if len(shown) > 10 else "")

    def stating(self, option: str) -> str:
        """How a run file gives an option for this table."""
        name = (self.file or "table.csv").replace("\\", "/").rpartition("/")[2]
        return f"state it in the run file: `{{file: {name}, {option}}}`"
