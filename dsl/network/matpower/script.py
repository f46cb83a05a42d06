"""Follows a case's assignments to its tables. Nothing in the file is ever executed.

A statement that we cannot evaluate spoils the variable that it assigns, and so refuses the file
only if a table that we need depends on it.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from gridlang.compiler.arrays import Floats
from gridlang.grammar.diagnostics import GridError, Span, error
from gridlang.network.matpower.case import Table
from gridlang.network.matpower.columns import INDEX_FUNCTIONS
from gridlang.network.matpower.expressions import (
    NAME,
    UnreadableError,
    evaluate,
    matrix,
    subscripts,
)
from gridlang.network.matpower.statements import Statement, lines_in, statements

_HEADER = re.compile(r"function\b\s*(?:\[?\s*(\w+)\s*\]?\s*=)?")
_ASSIGNMENT = re.compile(rf"({NAME})\s*([({{][^=]*?)?\s*=(?!=)\s*(.*)", re.DOTALL)
_INDEX_CALL = re.compile(r"\[([\w\s,~]*)\]\s*=\s*(idx_\w+)(?:\(\))?")
_HARMLESS = re.compile(r"(?:clc|format|warning|disp|fprintf)\b(?!\s*=)")
_OPENS_BLOCK = re.compile(r"(?:if|for|parfor|while|switch|try)\b")
_ENDS = ("end", "endif", "endfor", "endwhile", "endfunction")
_RESAVE = "mend it, or run the file in MATPOWER and write plain tables with `savecase`"


def read_tables(source: str, file: str) -> dict[str, Table | GridError]:
    """The fields of the case; for one that could not be evaluated, the reason."""
    script = _Script(file)
    with np.errstate(all="ignore"):
        script.run(statements(source, file))
    prefix = f"{script.case}."
    fields = {n.removeprefix(prefix): v for n, v in script.values.items() if n.startswith(prefix)}
    # Version 1 of the format returns each table as a variable of its own.
    return fields or script.values


class _Script:
    def __init__(self, file: str) -> None:
        self.file = file
        self.case = "mpc"
        self.values: dict[str, Table | GridError] = {}

    def run(self, rest: Iterator[Statement]) -> None:
        for number, statement in enumerate(rest):
            header = _HEADER.match(statement.text)
            if statement.text == "return" or (header and number):
                return
            if header:
                self.case = header[1] or self.case
                continue
            try:
                self.follow(statement, rest)
            except (UnreadableError, RecursionError) as cause:
                raise self.refusal(statement, cause) from None

    def follow(self, statement: Statement, rest: Iterator[Statement]) -> None:
        text = statement.text
        if re.match(r"if\b", text):
            condition = evaluate(text[2:], self.lookup)
            if not (condition.size and condition.all()):
                _skip(rest)
        elif text == "else":
            _skip(rest)
        elif text == "define_constants":
            for columns in INDEX_FUNCTIONS.values():
                self.define(list(columns), list(columns.values()))
        elif (call := _INDEX_CALL.fullmatch(text)) and call[2] in INDEX_FUNCTIONS:
            self.define(call[1].replace(",", " ").split(), list(INDEX_FUNCTIONS[call[2]].values()))
        elif assignment := _ASSIGNMENT.fullmatch(text):
            self.assign(statement, assignment)
        elif text not in _ENDS and not _HARMLESS.match(text):
            raise UnreadableError("it is not an assignment, and might change the case")

    def define(self, names: list[str], numbers: list[int]) -> None:
        for name, number in zip(names, numbers, strict=False):
            self.values[name] = Table(np.array([[float(number)]]))

    def lookup(self, name: str) -> Floats | None:
        found = self.values.get(name)
        if isinstance(found, GridError):
            raise found
        return None if found is None else found.numbers

    def assign(self, statement: Statement, assignment: re.Match[str]) -> None:
        name, where, right = assignment.groups()
        if name == self.case:
            if self.values or not re.fullmatch(r"struct(\(\))?|\[\]", right):
                raise UnreadableError("it replaces the whole case, by code that we do not run")
            return
        line = statement.line + lines_in(statement.text[: assignment.start(3)])
        try:
            self.values[name] = self.patched(name, where, right) if where else self.new(right, line)
        except (UnreadableError, RecursionError) as cause:
            self.values[name] = self.refusal(statement, cause)
        except GridError as spoilt:
            spoilt.locate(Span(self.file, statement.line))
            self.values[name] = spoilt

    def new(self, right: str, line: int) -> Table:
        if right.startswith("[") and right.find("]") == len(right) - 1:
            numbers, starts = matrix(right[1:-1], self.lookup)
            return Table(numbers, [line + down for down in starts])
        return Table(evaluate(right, self.lookup))

    def patched(self, name: str, where: str, right: str) -> Table:
        old = self.values.get(name)
        if isinstance(old, GridError):
            raise old
        if old is None:
            raise UnreadableError(f"`{name}` has no value yet")
        rows, columns = subscripts(where, old.numbers.shape, self.lookup)
        if re.fullmatch(r"\[\s*\]", right) and re.search(r",\s*:\s*\)$", where):
            lines = np.delete(old.lines, rows).tolist() if old.lines else []
            return Table(np.delete(old.numbers, rows, axis=0), lines)
        value, numbers = evaluate(right, self.lookup), old.numbers.copy()
        if value.size != 1 and value.shape != (len(rows), len(columns)):
            raise UnreadableError("its two sides differ in size")
        numbers[np.ix_(rows, columns)] = value
        return Table(numbers, old.lines)

    def refusal(self, statement: Statement, cause: Exception) -> GridError:
        start = statement.text.split("\n")[0].split("\f")[0][:60].replace("$", "'...'").strip()
        reason = "it nests too deeply" if isinstance(cause, RecursionError) else cause
        span = Span(self.file, statement.line + getattr(cause, "lines", 0))
        return error("bad-network", f"cannot read `{start}`: {reason}", span, _RESAVE)


def _skip(rest: Iterator[Statement]) -> None:
    """Pass over the branch that is not taken, up to its `else` or `end`."""
    depth = 0
    for statement in rest:
        if depth == 0 and statement.text.startswith("elseif"):
            raise UnreadableError("we do not follow `elseif`")
        if depth == 0 and re.match(r"else\b.", statement.text):
            raise UnreadableError("`else` must stand on a line of its own")
        if depth == 0 and statement.text in ("else", *_ENDS):
            return
        depth += bool(_OPENS_BLOCK.match(statement.text)) - (statement.text in _ENDS)
