"""The files that a script names, found as Windows would find them, and their numbers."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from gridlang.data.text import read_bytes, read_text
from gridlang.feeder.words import Word, split
from gridlang.grammar.diagnostics import Span, error

_BINARY = {"sngfile": "<f4", "dblfile": "<f8"}
_FILE_ARRAY = re.compile(r"\s*(?:sng|dbl)?file\s*=", re.IGNORECASE)


def find(name: str, folder: Path) -> Path | None:
    """Most feeders are written on Windows: either slash separates, and case does not count."""
    path = folder
    for part in Path(name.replace("\\", "/")).parts:
        try:
            if (path / part).exists():
                path /= part
            else:
                path = min(entry for entry in path.iterdir() if entry.name.lower() == part.lower())
        except (OSError, ValueError):
            return None
    return path


def require(name: str, folder: Path, span: Span, suffix: str = "") -> Path:
    path = find(name, folder) or find(name + suffix, folder)
    if path is None or not name:
        hint = "a feeder's files must be copied together, with their folders"
        raise error("missing-file", f"there is no file `{name}` in {folder}", span, hint)
    return path


def reads_file(word: Word) -> bool:
    return bool(_FILE_ARRAY.match(word.value))


def inlined(word: Word, folder: Path, span: Span) -> Word:
    """`mult=(file=a.csv column=2 header=yes)`, with the file's values written out."""
    if not reads_file(word):
        return word
    source, *options = split(word.value)
    path = require(source.value, folder, span)
    if source.name in _BINARY:
        raw, kind = read_bytes(path), np.dtype(_BINARY[source.name])
        values = np.frombuffer(raw, kind, len(raw) // kind.itemsize).tolist()
        return Word(word.name, f"[{' '.join(map(str, values))}]")
    stated = {option.name[:1]: option.value.lower() for option in options}
    number = stated.get("c", "1")
    if not number.isdigit():
        raise error("bad-feeder", f"`{number}` is not a column's number", span)
    header = stated.get("h", "no").startswith(("y", "t"))
    return Word(word.name, column(path, int(number) - 1, span, header))


def column(path: Path, number: int, span: Span, header: bool = False) -> str:
    rows = [split(line) for line in read_text(path).split("\n")[header:]]
    try:
        return f"[{' '.join(row[number].value for row in rows if row)}]"
    except IndexError:
        raise error("bad-feeder", f"a line of {path.name} has too few columns", span) from None
