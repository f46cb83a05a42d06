"""Finding a model's files, following its imports, and checking the whole."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import gridlang.models
from gridlang import limits
from gridlang.codes.silence import Silence
from gridlang.compiler.check.program import check
from gridlang.compiler.check.wording import nearest
from gridlang.compiler.program import CheckedProgram
from gridlang.compiler.units import CURRENCIES
from gridlang.data.text import read_text
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import Diagnostic, GridError, Span, error
from gridlang.grammar.parser import parse
from gridlang.vocabulary import is_feeder, vocabulary_for

Edits = Sequence[tuple[str, Span]]

LIBRARY = Path(gridlang.models.__file__).parent
RUN_FILE_SUFFIXES = (".yaml", ".yml")


def locate(name: str | Path) -> Path:
    """A path as it is, else a library name: its run file if it has one, else its model."""
    path = Path(name)
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    if found := _in_library(str(name), ("", ".yaml", ".grid")):
        return found
    if os.path.isdir(path):
        hint = "name a model (.grid) or a run file (.yaml) in it"
        raise error("missing-file", f"`{name}` is a folder", hint=hint)
    otherwise = "`gridlang library` lists the models that need no path"
    hint = _did_you_mean(str(name), path.parent, str(name)) or otherwise
    raise error("missing-file", f"there is no file or library model `{name}`", hint=hint)


def _in_library(name: str, suffixes: tuple[str, ...]) -> Path | None:
    if Path(name).is_absolute() or ".." in Path(name).parts:
        return None
    candidates = (LIBRARY / f"{name}{suffix}" for suffix in suffixes)
    return next((path for path in candidates if os.path.isfile(path)), None)


def _did_you_mean(name: str, folder: Path, written: str) -> str:
    nearby = [path.name for path in _models_in(folder, "*")]
    if meant := nearest(Path(name).name, nearby):
        return f"did you mean `{Path(written).parent / meant}`?"
    library = [path.relative_to(LIBRARY) for path in _models_in(LIBRARY, "**/*")]
    names = [(path if Path(name).suffix else path.with_suffix("")).as_posix() for path in library]
    meant = nearest(name, names)
    return f"did you mean `{meant}`, from the library?" if meant else ""


def _models_in(folder: Path, pattern: str) -> Iterator[Path]:
    if os.path.isdir(folder):
        yield from (path for path in folder.glob(pattern) if path.suffix in (".grid", ".yaml"))


def check_file(path: str | Path, network: str | None = None, edits: Edits = ()) -> CheckedProgram:
    """The run puts `network` in place of the model's own, and applies its `edits` to it first."""
    return check_text(read_text(path), str(path), network, edits)


def check_text(
    text: str, file: str, network: str | None = None, edits: Edits = ()
) -> CheckedProgram:
    """Imports are looked for beside `file`, which need not exist."""
    reading = _Reading()
    for edit, span in edits:
        reading.add_edit(edit, span)
    reading.add(text, file, ())
    own = reading.network(file)
    statements = [own, *reading.statements] if own else reading.statements
    replaced = network is not None
    if network is None and own:
        network = own.source.value if own.source else ""

    def checked(source: str | None) -> CheckedProgram:
        return check(
            statements,
            vocabulary_for(source),
            file,
            currency=reading.currency(file),
            earlier=reading.diagnostics,
            broken=frozenset(reading.broken),
            needs_network=partial(_network_with, source),
            is_silenced=reading.silence.covers,
        )

    try:
        program = checked(network)
        if network == "" and program.errors:
            # A bare `network` does not say which kind it is written for.
            return min(program, checked(".dss"), key=lambda tried: len(tried.errors))
        # One or two such errors may be slips, and are better shown on their own lines.
        if replaced and len(program.errors) > 2 and not checked(_other_kind(network)).errors:
            fault = _wrong_kind(network, own.span if own else Span(file))
            return replace(program, diagnostics=(fault,))
    except RecursionError:
        hint = "name its parts with `let`"
        raise error("too-deep", "this is nested too deeply to check", Span(file), hint) from None
    return program


def _other_kind(source: str | None) -> str:
    return "" if source is None or is_feeder(source) else ".dss"


def _wrong_kind(source: str | None, span: Span) -> Diagnostic:
    kinds = ("a balanced network", "an OpenDSS feeder (.dss)")
    wanted, given = kinds if is_feeder(source) else reversed(kinds)
    message = f"this model is written for {wanted}, and `{source}` is {given}"
    return Diagnostic("wrong-network", message, span, f"give {wanted}")


def _network_with(source: str | None, name: str) -> str:
    """The kind of network that has a name which `source` lacks."""
    other = vocabulary_for(_other_kind(source))
    if name not in (*other.sets, *other.values, *other.functions):
        return ""
    if source is None:
        return "a network, and there is none"
    if is_feeder(source):
        return "a balanced network, and this one is an OpenDSS feeder"
    return "an OpenDSS feeder (.dss), and this network is a balanced one"


class _Reading:
    """The statements of a file and of its imports, each file once."""

    def __init__(self) -> None:
        self.statements: list[syntax.Statement] = []
        self.networks: list[syntax.Network] = []
        self.diagnostics: list[Diagnostic] = []
        self.broken: set[str] = set()
        self.names_other_currency = False
        self.seen: set[str] = set()
        self.silence = Silence()

    def add(self, text: str, file: str, importers: tuple[str, ...]) -> None:
        parsed = parse(text, file)
        self.diagnostics += parsed.diagnostics
        self.diagnostics += self.silence.read(text, file, parsed.module.statements)
        self.broken |= parsed.broken
        self.names_other_currency |= any(name in text for name in CURRENCIES if name != "USD")
        for statement in parsed.module.statements:
            if isinstance(statement, syntax.Import):
                self._follow(statement.path, (*importers, os.path.realpath(file)))
            elif isinstance(statement, syntax.Network):
                self.networks.append(statement)
            elif not (
                importers and isinstance(statement, syntax.Report | syntax.Expect | syntax.Warn)
            ):
                self.statements.append(statement)

    def add_edit(self, text: str, span: Span) -> None:
        # Padded so that its words keep their line and column in the run file.
        padding = "\n" * (span.line - 1) + " " * max(span.column - 1, 1)
        parsed = parse(f"network{padding}{text}", span.file)
        self.diagnostics += parsed.diagnostics
        match parsed.module.statements:
            case (syntax.Edit() as edit,):
                self.statements.append(replace(edit, span=span))
            case _ if not parsed.diagnostics:
                message = "an edit is one `remove`, `change` or `add`"
                hint = 'write it like `remove Branch["L6-11"]`'
                self.diagnostics.append(Diagnostic("bad-run-file", message, span, hint))

    def _follow(self, name: syntax.Text, importers: tuple[str, ...]) -> None:
        try:
            path = _imported(name, importers[-1])
            identity = os.path.realpath(path)
            if identity in importers:
                cycle = (*importers[importers.index(identity) :], identity)
                message = "these files import each other: " + " -> ".join(
                    map(os.path.basename, cycle)
                )
                raise error("import-cycle", message, hint="move what they share to a third file")
            limits.check("import_depth", len(importers))
            if identity not in self.seen:
                self.seen.add(identity)
                self.add(read_text(path), str(path), importers)
        except GridError as failure:
            self.diagnostics += (found.located(name.span) for found in failure.diagnostics)
            self.broken.add("import")

    def currency(self, file: str) -> str:
        """The first that the file names, else the first in its imports; USD among several."""
        found: dict[bool, list[str]] = {True: [], False: []}
        for statement in self.statements if self.names_other_currency else ():
            for node in statement.walk():
                if isinstance(node, syntax.UnitText):
                    found[node.span.file == file] += [c for c in CURRENCIES if c in node.text]
        named = found[True] or found[False]
        return named[0] if named and "USD" not in named else "USD"

    def network(self, file: str) -> syntax.Network | None:
        """The file's own network outranks those of its imports."""
        named = [statement for statement in self.networks if statement.source]
        rivals = [statement for statement in named if statement.span.file == file] or named
        for other in rivals[1:]:
            if other != rivals[0]:
                message = f"the network is already named at {rivals[0].span}"
                hint = "a run has one network: name it once, in the file that is run"
                self.diagnostics.append(Diagnostic("duplicate-network", message, other.span, hint))
        return next(iter(rivals or self.networks), None)


def _imported(name: syntax.Text, importer: str) -> Path:
    """Beside the importer, else in the library; so a copy can import the model it is named for."""
    folder = Path(name.span.file).parent
    beside = [folder / f"{name.value}{suffix}" for suffix in ("", ".grid")]
    found = [path for path in beside if os.path.isfile(path)]
    if in_library := _in_library(name.value, ("", ".grid")):
        found.append(in_library)
    if not found:
        message = f"there is no `{name.value}` beside this file or in the library"
        hint = _did_you_mean(name.value, beside[0].parent, name.value) or "check the path"
        raise error("missing-file", message, hint=hint)
    if found[0].suffix in RUN_FILE_SUFFIXES:
        raise error("wrong-kind", "a run file cannot be imported", hint="import its model")
    return next((path for path in found if os.path.realpath(path) != importer), found[0])
