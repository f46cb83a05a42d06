"""What a run gives for each name, and the table that this stands for."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import date
from numbers import Number
from pathlib import PurePath
from typing import Any

from gridlang.compiler.program import Input
from gridlang.data import frames
from gridlang.data.document import parse_document, span_of
from gridlang.data.files import Choice, Files, table_file
from gridlang.data.names import folded, suggestion
from gridlang.data.table import Table
from gridlang.grammar.diagnostics import Diagnostic, GridError, error


class Bindings:
    """`given` holds run-file entries, Python objects or the text of `--set`."""

    def __init__(self, declared: Mapping[str, Input], given: Mapping[str, object]) -> None:
        self._declared = declared
        self._check_names(given)
        self._spans = {str(name): span_of(name) for name in given}
        self.values: dict[str, Any] = {}
        for name, value in given.items():
            with self.located(name):
                self.values[str(name)] = self._parsed(name, value)
        self._files = Files(self._header_names())
        self._tables: dict[str, tuple[Table, Choice] | None] = {}

    def notes(self) -> list[Diagnostic]:
        tables = (found[0] for found in self._tables.values() if found)
        return list(dict.fromkeys(note for table in tables for note in table.notes))

    def _check_names(self, bindings: Mapping[str, object]) -> None:
        unknown = [
            Diagnostic(
                "unknown-data",
                f"the model has no parameter or set `{name}` to give data for",
                span_of(name),
                suggestion(name, self._declared, "it takes"),
            )
            for name in bindings
            if name not in self._declared
        ]
        if unknown:
            raise GridError(*unknown)

    def _parsed(self, name: str, value: object) -> object:
        if hasattr(value, "coords") and getattr(value, "shape", None) == ():
            return frames.single_value(value)
        is_text = self._declared[name].holds == "text" and not self._declared[name].sets
        if type(value) is not str or is_text:
            return value
        if value.lstrip().startswith(("{", "[", '"', "'")):
            return parse_document(value, None)
        return value

    @contextmanager
    def located(self, name: str) -> Iterator[None]:
        try:
            yield
        except GridError as fault:
            if span := self._spans.get(name):
                fault.locate(span)
            raise

    def _header_names(self) -> set[str]:
        names = {each.name for each in self._declared.values() if each.is_set}
        for name, binding in self.values.items():
            with self.located(name):
                source = table_file(binding)
            if source:
                declared = self._declared[name]
                names |= {name, source.choice.column or name, *source.choice.index, *declared.sets}
        return set(map(folded, names))

    def table(self, name: str) -> tuple[Table, Choice] | None:
        """None for a single value, and for the members of a set written out."""
        if name not in self._tables:
            self._tables[name] = self._read(self._declared[name], self.values[name])
        return self._tables[name]

    def _read(self, wanted: Input, binding: Any) -> tuple[Table, Choice] | None:
        name = wanted.name
        if wanted.holds == "text" and not wanted.sets and isinstance(binding, str | PurePath):
            return None
        if source := table_file(binding):
            return self._files.read(source, name), source.choice
        if wanted.is_set:
            is_frame = hasattr(binding, "columns")
            return (frames.from_pandas(binding, name), Choice()) if is_frame else None
        if hasattr(binding, "iloc"):
            return frames.from_pandas(binding, name), Choice()
        if hasattr(binding, "coords"):
            return frames.from_xarray(binding, name), Choice()
        if isinstance(binding, Mapping):
            return frames.from_mapping(binding, name, len(wanted.sets)), Choice()
        if isinstance(binding, str | Number | date | None) or getattr(binding, "shape", None) == ():
            return None
        hint = "give one value"
        if wanted.sets:
            hint = (
                "data joins by label: give a mapping `{label: value}`, a table, or a pandas Series"
            )
        kind = "list" if isinstance(binding, list) else type(binding).__name__
        raise error("unlabelled-data", f"`{name}` cannot take a bare {kind}", hint=hint)

    def hash(self, name: str) -> str:
        binding, found = self.values[name], self.table(name)
        if found and (source := table_file(binding)):
            return self._files.hashes[source.path]
        if found:
            return found[0].digest()
        with suppress(AttributeError):
            binding = binding.tolist()
        if isinstance(binding, set | frozenset):
            binding = sorted(map(str, binding))
        return hashlib.sha256(repr(binding).encode()).hexdigest()
