"""A feeder's files as one list of lines, with redirects followed and variables filled in."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from gridlang import limits
from gridlang.data.text import decode, read_bytes
from gridlang.feeder import files
from gridlang.feeder.engine import command_names, option_names
from gridlang.feeder.words import Word, completed, split
from gridlang.grammar.diagnostics import GridError, Span, error

_VARIABLE = re.compile(r"@\w+")


class Line(NamedTuple):
    """`command` is spelled in full; it is empty where the line starts with `name=value`."""

    command: str
    words: list[Word]
    folder: Path
    span: Span


def read_lines(path: Path) -> list[Line]:
    return list(_Reader(path.parent).lines(path))


class _Reader:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.variables: dict[str, str] = {}
        self.open: list[Path] = []
        self.size = 0

    def lines(self, path: Path) -> Iterator[Line]:
        self.open.append(path.resolve())
        self.folder = path.parent
        text = _text(path)
        self.size += len(text) + 1000
        limits.check("file_size", self.size, Span(str(path)))
        for number, source in _uncommented(text):
            if line := self._line(source, Span(str(path), number, 1)):
                yield from self._follow(line)
        self.open.pop()

    def _line(self, source: str, span: Span) -> Line | None:
        words = split(re.sub(r"^\s*~", "~ ", source))
        if not words:
            return None
        if words[0].value.lower() != "var":
            words = [self._filled(word) for word in words]
        if words[0].name:
            return Line("", words, self.folder, span)
        return Line(completed(words[0].value, command_names()), words[1:], self.folder, span)

    def _filled(self, word: Word) -> Word:
        if "@" not in word.raw:
            return word
        raw = _VARIABLE.sub(lambda name: self.variables.get(name[0].lower(), name[0]), word.raw)
        return Word(word.name, raw)

    def _follow(self, line: Line) -> Iterator[Line]:
        first = line.words[0].value if line.words else ""
        if line.command in ("redirect", "compile"):
            yield from self.lines(self._redirected(first, line.span))
            if line.command == "redirect":
                self.folder = line.folder
        elif line.command == "var":
            self.variables.update(self._filled(word) for word in line.words if word.name)
        else:
            yield line
            for name in _new_folders(line):
                self.folder = files.find(name, self.folder) or self.folder

    def _redirected(self, name: str, span: Span) -> Path:
        path = files.require(name, self.folder, span, ".dss")
        if path.resolve() in self.open:
            hint = "remove this line: it would be read for ever"
            raise error("redirect-cycle", f"`{name}` redirects back to itself", span, hint)
        limits.check("import_depth", len(self.open), span)
        return path


def _new_folders(line: Line) -> list[str]:
    if line.command == "cd":
        return [word.value for word in line.words[:1]]
    if line.command == "set":
        return [w.value for w in line.words if completed(w.name, option_names()) == "datapath"]
    return []


def _text(path: Path) -> str:
    raw = read_bytes(path)
    try:
        return decode(raw, str(path))[0]
    except GridError as failure:
        # An unclear code page does no harm in comments, where such bytes nearly always are.
        if failure.diagnostics[0].code != "bad-encoding":
            raise
        text = decode(raw, str(path), "latin-1")[0]
        if all(str(word).isascii() for _, line in _uncommented(text) for word in split(line)):
            return text
        raise


def _uncommented(text: str) -> Iterator[tuple[int, str]]:
    """A block comment opens at the start of a line, and takes all of the line that closes it."""
    inside = False
    for number, line in enumerate(text.split("\n"), 1):
        if inside or line.lstrip().startswith("/*"):
            inside = "*/" not in line
        else:
            yield number, line
