"""Places in a file, and the messages that point at them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

Severity = Literal["error", "warning", "note"]


@dataclass(frozen=True, slots=True)
class Span:
    """A stretch of a file. Lines and columns count from 1; 0 means the file as a whole."""

    file: str
    line: int = 0
    column: int = 0
    end_line: int = 0
    end_column: int = 0

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{max(self.column, 1)}" if self.line else self.file


@dataclass(frozen=True, slots=True)
class Diagnostic:
    """One finding: `code` is stable, `hint` is a way to mend it."""

    code: str
    message: str
    span: Span | None = None
    hint: str = ""
    severity: Severity = "error"

    def __str__(self) -> str:
        place = f"{self.span}: " if self.span else ""
        return f"{place}{self.severity}[{self.code}]: {self.message}"

    def located(self, span: Span) -> Diagnostic:
        return self if self.span else replace(self, span=span)


class GridError(Exception):
    """Bad input: a model, run file, table or network that cannot be used as it stands."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        return "\n".join(f"{d}\n  {d.hint}" if d.hint else str(d) for d in self.diagnostics)

    def locate(self, span: Span) -> None:
        """Point the diagnostics that have no place yet at `span`."""
        self.args = self.diagnostics = tuple(d.located(span) for d in self.diagnostics)


class UnsolvedError(GridError):
    """The input was fine, but a solve or power flow that it depends on gave no answer."""


def error(code: str, message: str, span: Span | None = None, hint: str = "") -> GridError:
    return GridError(Diagnostic(code, message, span, hint))


def warning(code: str, message: str, span: Span | None = None, hint: str = "") -> Diagnostic:
    return Diagnostic(code, message, span, hint, "warning")
