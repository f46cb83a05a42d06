"""The part of a script that describes the circuit.

A script can also run programs, load libraries, open windows and write files. Only commands and
options known to do none of that reach the engine, and no command that reaches it reads a file.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from gridlang.feeder import files
from gridlang.feeder.engine import Command, command_names, option_names, property_names
from gridlang.feeder.script import Line
from gridlang.feeder.words import Word, completed, joined
from gridlang.grammar.diagnostics import Diagnostic, error, warning

_NAMING = {"new", "edit", "batchedit", "select", "open", "close", "enable", "disable", "remove"}
_CONTINUING = {"more", "m", "~"}
_PLAIN = {
    *("clear", "calcvoltagebases", "setkvbase", "buildy", "init", "allocateloads", "makebuslist"),
    *("reduce", "reconductor", "setloadandgenkv", "reprocessbuses"),
}
_MISSED = {"doscmd", "rephase", "distribute", "estimate", "capacity", "makeposseq"}

_SELECTING = {"element", "object"}
_OPTIONS = {
    *("type", "class", "terminal", "bus", "frequency", "basefrequency", "defaultbasefrequency"),
    *("maxiterations", "maxcontroliter", "controlmode", "loadmult", "genmult", "voltagebases"),
    *("allowduplicates", "allocationfactors", "cfactors", "numallociterations", "earthmodel"),
    *("longlinecorrection", "keeplist", "reduceoption", "keepload", "zmag", "zonelock"),
    *_SELECTING,
}
# Options that would change the answer, and the beginnings of the values that do not.
_USUAL = {"mode": ("sn",), "loadmodel": ("p",), "year": ("0", "1"), "cktmodel": ("m",)}

_SHAPES = {"loadshape", "tshape", "priceshape", "growthshape", "spectrum"}
_RECORDERS = {"monitor", "energymeter"}
_TRACED = {"regcontrol", "capcontrol", "generator", "storage", "pvsystem", "relay", "indmach012"}
_SCREENED = {"xycurve", *_SHAPES, *_RECORDERS, *_TRACED}
_LIBRARIES = {"usermodel", "shaftmodel", "dynadll"}
_COLUMNS = {
    ("xycurve", "csvfile"): {"xarray": 0, "yarray": 1},
    ("loadshape", "csvfile"): {"mult": -1},
    ("loadshape", "pqcsvfile"): {"mult": -2, "qmult": -1},
}


def screen(lines: Sequence[Line]) -> tuple[tuple[Command, ...], tuple[Diagnostic, ...]]:
    """The commands to run, and warnings of skipped ones that the user may have counted on."""
    screener = _Screener(any(map(_uses_actual_values, lines)))
    commands = tuple(Command(text, line.span) for line in lines for text in screener.passed(line))
    return commands, tuple(screener.warnings.values())


def _uses_actual_values(line: Line) -> bool:
    """Only then does a load shape matter to a snapshot: its peak becomes the load."""
    stated = (word.value for word in line.words if word.name.split(".")[-1].startswith("usea"))
    return any(value.lower().startswith(("y", "t")) for value in stated)


class _Screener:
    def __init__(self, shapes_matter: bool) -> None:
        self.shapes_matter = shapes_matter
        self.kind = ""
        self.target = ""
        self.warnings: dict[str, Diagnostic] = {}

    def passed(self, line: Line) -> Iterator[str]:
        command, words = line.command, line.words
        if command in _NAMING and words:
            self._select(words[0].value)
            yield f"{command} {Word('', words[0].raw)} {self._properties(words[1:], line)}"
        elif command in _CONTINUING:
            yield f"{self._resumed()} {self._properties(words, line)}"
        elif not command and words and words[0].name:
            target, _, name = words[0].name.rpartition(".")
            self._select(target)
            changes = self._properties([Word(name, words[0].raw), *words[1:]], line)
            yield f"edit {target!r} {changes}" if target else f"{self._resumed()} {changes}"
        elif command in ("set", "solve"):
            yield from (f"set {option}" for option in self._options(line))
            if command == "solve":
                yield command
        elif command in _PLAIN:
            yield f"{command} {joined(files.inlined(w, line.folder, line.span) for w in words)}"
        elif command in _MISSED:
            self._skip(line, f"`{command}`")
        elif command not in command_names():
            hint = "a line that carries on the one before it starts with `~`"
            raise error("bad-feeder", f"`{command}` is not an OpenDSS command", line.span, hint)

    def _select(self, target: str) -> None:
        kind, dot, _ = target.lower().partition(".")
        if dot:
            self.kind = kind
        if target:
            self.target = target if dot else f"{self.kind}.{target}"

    def _resumed(self) -> str:
        """`~` goes to whichever object the engine has active, which a solve may have changed."""
        unsure = self.kind in _SCREENED and ".." not in self.target
        return f"edit {self.target!r}" if unsure else "~"

    def _skip(self, line: Line, what: str) -> None:
        hint = "a feeder is read as one three-phase snapshot, and nothing else in it is run"
        self.warnings.setdefault(what, warning("skipped", f"{what} is not run", line.span, hint))

    def _options(self, line: Line) -> Iterator[Word]:
        for word in _named(line.words, option_names()):
            if word.name in _SELECTING:
                self._select(word.value)
            elif word.name in ("type", "class"):
                self.kind = word.value.lower()
            if word.name in _OPTIONS or word.name not in option_names():
                yield files.inlined(word, line.folder, line.span)
            elif not word.value.lower().startswith(_USUAL.get(word.name, "")):
                self._skip(line, f"`{word}`")

    def _properties(self, words: list[Word], line: Line) -> str:
        if self.kind in _SHAPES and not (self.kind == "loadshape" and self.shapes_matter):
            return ""
        if self.kind in _SCREENED and line.command not in ("open", "close", "select"):
            named = _named(words, property_names(self.kind))
            words = [safe for word in named for safe in self._made_safe(word, line)]
        return joined(files.inlined(word, line.folder, line.span) for word in words)

    def _made_safe(self, word: Word, line: Line) -> Iterator[Word]:
        if word.name in _LIBRARIES and word.value.lower() not in ("", "none"):
            message = f"`{word}` would load a library, which a feeder may not do here"
            raise error("bad-feeder", message, line.span, "use one of OpenDSS's own models")
        if (self.kind, word.name) in _COLUMNS:
            path = files.require(word.value, line.folder, line.span)
            for name, number in _COLUMNS[self.kind, word.name].items():
                yield Word(name, files.column(path, number, line.span))
        elif word.name in ("sngfile", "dblfile"):
            hint = f"write `mult=({word})`, or the values themselves"
            raise error("bad-feeder", f"`{word.name}` is not read as a property", line.span, hint)
        elif word.name == "action" and self.kind != "relay":
            if self.kind == "loadshape" and word.value.lower().startswith("n"):
                yield word
        elif word.name not in ("debugtrace", "memorymapping"):
            yield word


def _named(words: Sequence[Word], names: tuple[str, ...]) -> Iterator[Word]:
    """Every word with its name in full. A value alone fills the name after the last one."""
    at = -1
    for word in words:
        name = completed(word.name, names) or names[min(at + 1, len(names) - 1)]
        at = names.index(name) if name in names else at
        if word.raw:
            yield Word(name, word.raw)
